id: issac_band_finder
label: Band Finder
category: '[ISSAC]/Angles'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: array
    hide: part
-   id: codebook
    label: Codebook (optional)
    dtype: raw
    default: None
    hide: part
-   id: frame
    label: Frame
    dtype: raw
    default: frame
    hide: part
-   id: bands
    label: Bands
    dtype: raw
    default: "'auto'"
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: '0'
-   id: method
    label: Method
    dtype: string
    default: ml
    options: [ml, bartlett, capon, music, root-music, esprit]
    option_labels: [Maximum likelihood, Bartlett, Capon, MUSIC, Root-MUSIC, ESPRIT]
-   id: paths
    label: Paths
    dtype: raw
    default: "'auto'"
    options: ["'auto'", '1', '2', '3', '4']
    option_labels: [Auto, '1', '2', '3', '4']
-   id: false_alarm
    label: False-Alarm Rate
    dtype: real
    default: '0.01'
    hide: part
-   id: slots
    label: Slots
    dtype: int
    default: '0'
    hide: ${ 'none' if slots else 'part' }
-   id: dc
    label: Steady Part
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, remove, keep]
    option_labels: [Auto, Remove as DC offsets, Keep as a carrier]
    hide: part
-   id: bins
    label: Bins
    category: Advanced
    dtype: int
    default: '0'
    hide: part
-   id: timing
    label: Timing
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, tags, count]
    option_labels: [Auto, By tags, By counting]
    hide: part

inputs:
-   label: chains
    dtype: complex
    vlen: ${ codebook.chains if codebook else array.elements }

outputs:
-   label: angles
    dtype: float
    vlen: &slots ${ slots or (min(8, array.elements - 1) if paths == 'auto' else int(paths)) }
    optional: true
-   label: snr
    dtype: float
    vlen: *slots
    optional: true
-   label: std
    dtype: float
    vlen: *slots
    optional: true
-   label: band
    dtype: float
    vlen: 3
    optional: true
-   label: elevations
    dtype: float
    vlen: *slots
    optional: true
    hide: ${ not array.sky }
-   label: elevation std
    dtype: float
    vlen: *slots
    optional: true
    hide: ${ not array.sky }

asserts:
- ${ not codebook or codebook.elements == array.elements }
- ${ not codebook or codebook.states == 1 or codebook.dwell - codebook.settle >= 16 }
- ${ bands == 'auto' or isinstance(bands, (tuple, list)) }
- ${ sample_rate >= 0 }
- ${ method in ('ml', 'bartlett', 'capon', 'music', 'root-music', 'esprit') }
- ${ method not in ('root-music', 'esprit') or array.spacing != 0 }
- ${ paths == 'auto' or paths in range(1, min(33, array.elements)) }
- ${ 0 < false_alarm <= 0.5 }
- ${ slots >= 0 }
- ${ bins == 0 or 16 <= bins <= 65536 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.BandFinder(
            ${array}, ${codebook or None}, ${frame},
            bands=${bands},
            sample_rate=${sample_rate},
            bins=${bins},
            timing='${timing}',
            method=${method},
            paths=${paths},
            false_alarm=${false_alarm},
            slots=${slots},
            dc='${dc}')
    callbacks:
    - set_method(${method})
    - set_paths(${paths})
    - set_array(${array})

documentation: |-
    Finds the angles in each band of frequencies, so a few elements can tell many signals apart. \
    The outputs have an item for each band of each sweep, from the lowest up, or one of NaN if no \
    band is occupied.

    Ports
    • chains: vectors of chains, or of elements if there is no codebook.
    • angles: in degrees. The strongest path is first, and a missing one is NaN.
    • snr: each path's SNR per element within its band, in dB.
    • std: each angle's standard deviation, in degrees.
    • band: its centre of power, and its low and high edges, as offsets from the carrier.
    • elevations, elevation std: in degrees, for an array that searches them. The angles \
    are then azimuths.

    Parameters
    • Array: the ID of an Array block.
    • Codebook: the ID of a Codebook block, or None for a digital array. It must dwell for at \
    least 16 samples after settling, since only those tell frequencies apart.
    • Frame: the ID of a Frame block.
    • Bands: 'auto' finds those that are occupied. Otherwise (low, high), or a list of such, as \
    offsets from the carrier.
    • Sample Rate (Hz): with 0, frequencies are in cycles a sample. With a rate and a carrier, from \
    the array or the stream's tags, each band uses its own wavelength.
    • Method: maximum likelihood is the most accurate. Root-MUSIC and ESPRIT need a uniform line. \
    It may change while running.
    • Paths: how many to find in each band. Auto counts those that stand out from the noise. It \
    may change while running.
    • False-Alarm Rate: how often noise may pass for a band or a path.
    • Slots: the width of the outputs, which keep the strongest paths. 0 takes the number of \
    paths, or for Auto 8 (at most elements - 1).
    • Steady Part: Auto keeps what stands still at 0 Hz only if it is a plane wave or a few.
    • Bins: into which the spectrum is cut; 0 chooses.
    • Timing: how frames are found: by the front end's tags alone, or also by counting samples \
    from the stream's start. Auto counts unless analog beams are steered.

file_format: 1
