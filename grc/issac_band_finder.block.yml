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
    dtype: ${ issac.companion.name_or_function('method') }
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
    category: Advanced
    dtype: real
    default: '0.01'
    hide: part
-   id: slots
    label: Angles per Output Item
    category: Advanced
    dtype: int
    default: '0'
    hide: ${ 'none' if slots else 'part' }
-   id: dc
    label: DC Offset
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, remove, keep]
    option_labels: [Auto, Remove, Keep]
    hide: part
-   id: bins
    label: Bins
    category: Advanced
    dtype: int
    default: '0'
    hide: part
-   id: timing
    label: Frame Timing
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, tags, count]
    option_labels: [Auto, By tags, By counting]
    hide: part
-   id: corrections
    label: Impairment Corrections
    category: Advanced
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'part' if corrections else 'none' }

inputs:
-   label: chains
    dtype: complex
    vlen: ${ codebook.chains if codebook and not issac.companion.reads_elements() else array.elements }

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
- ${ issac.companion.explain_size_errors() }
- "${ not codebook or codebook.elements == array.elements  # Set Elements in the Codebook to the Array's. }"
- "${ not codebook or codebook.states == 1 or codebook.dwell - codebook.settle >= 16  # Raise Dwell in the Codebook to 16 more than its Settling. }"
- ${ bands == 'auto' or isinstance(bands, (tuple, list)) }
- ${ sample_rate >= 0 }
- "${ callable(method) or '.py:' in method or method in ('ml', 'bartlett', 'capon', 'music', 'root-music', 'esprit')  # Choose a Method from the list, or give a function. }"
- "${ method not in ('root-music', 'esprit') or array.spacing != 0  # Root-MUSIC and ESPRIT need a uniform line: choose another Method. }"
- "${ paths == 'auto' or paths in range(1, min(33, array.elements))  # Set Paths to Auto, or to at most 32 and fewer than the elements. }"
- ${ 0 < false_alarm <= 0.5 }
- ${ slots >= 0 }
- ${ bins == 0 or 16 <= bins <= 65536 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.BandFinder(
            ${array}, ${None if companion.reads_elements() else codebook or None}, ${frame},
            bands=${bands},
            sample_rate=${sample_rate},
            bins=${bins},
            timing='${timing}',
            method=${method},
            paths=${paths},
            false_alarm=${false_alarm},
            slots=${slots},
            dc='${dc}',
            corrections=${corrections})\
        <%! from gnuradio.issac import companion %>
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
    It may change while running. \
    For your own, type FILE.py:function, or module.function from a Python Module block: \
    f(covariances, counts, array, codebook, paths) returns angles in degrees.
    • Paths: how many to find in each band. Auto counts those that stand out from the noise. It \
    may change while running.
    • False-Alarm Rate: how often noise may pass for a band or a path.
    • Angles per Output Item: the vector length of the outputs. The strongest paths are kept. 0 \
    takes Paths, or for Auto 8 (at most elements - 1).
    • DC Offset: whether each chain's mean is removed. Auto removes it unless it fits a plane \
    wave, as a carrier at 0 Hz does.
    • Bins: into which the spectrum is cut; 0 chooses.
    • Frame Timing: how the start of each frame is found: from the front end's tags alone, or also \
    by counting samples from the stream's start. Auto counts unless analog beams are steered.
    • Impairment Corrections: No gives the textbook method: DC offsets, I/Q images, unequal noise \
    and chain gains are not corrected.

file_format: 1
