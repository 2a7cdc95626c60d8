id: issac_receiver
label: ISSAC Receiver
category: '[ISSAC]/Symbols'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: array
    hide: part
-   id: codebook
    label: Codebook
    dtype: raw
    default: codebook
    hide: part
-   id: frame
    label: Frame
    dtype: raw
    default: frame
    hide: part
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
    hide: ${ 'all' if paths in range(1, 33) else 'part' }
-   id: subarray
    label: Subarray (elements)
    dtype: int
    default: '0'
    hide: ${ 'part' if method in ('capon', 'music', 'root-music', 'esprit') else 'all' }
-   id: loading
    label: Diagonal Loading
    dtype: real
    default: 1e-3
    hide: ${ 'part' if method in ('bartlett', 'capon', 'music', 'root-music', 'esprit') and codebook else 'all' }
-   id: gains
    label: Gains
    dtype: enum
    default: semi-blind
    options: [semi-blind, pilots]
    option_labels: [Semi-blind, Pilots only]
-   id: memory
    label: Memory (sweeps)
    dtype: int
    default: '8'
    hide: part
-   id: diagnostics
    label: Diagnostics
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: points
    label: Spectrum Points
    dtype: int
    default: '721'
    hide: ${ 'part' if diagnostics else 'all' }
-   id: timing
    label: Timing
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, tags, count]
    option_labels: [Auto, By tags, By counting]
    hide: part
-   id: sky_points
    label: Sky Map Points
    dtype: int
    default: '0'
    hide: ${ 'none' if sky_points or (array and array.sky) else 'all' }
-   id: search
    label: Search
    dtype: int
    default: '0'
    options: ['0', '1', '2']
    option_labels: ['No', With the link up, Holding two chains]
-   id: dc
    label: DC
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, remove, keep]
    option_labels: [Auto, Remove offsets, Keep a carrier at 0 Hz]
    hide: part

inputs:
-   label: chains
    dtype: complex
    vlen: ${ codebook.chains if codebook else array.elements if array else 1 }

outputs:
-   label: symbols
    dtype: complex
    optional: true
-   label: angles
    dtype: float
    vlen: ${ 1 if not array else codebook.chains if codebook and not codebook.is_digital else min(8, array.elements - 1) if paths == 'auto' else int(paths) }
    optional: true
-   label: snr
    dtype: float
    optional: true
-   label: h
    dtype: complex
    vlen: ${ array.elements if array else 1 }
    optional: true
    hide: ${ not diagnostics }
-   label: spectrum
    dtype: float
    vlen: ${ points }
    optional: true
    hide: ${ not diagnostics }
-   label: elevations
    dtype: float
    vlen: ${ 1 if not array else codebook.chains if codebook and not codebook.is_digital else min(8, array.elements - 1) if paths == 'auto' else int(paths) }
    optional: true
    hide: ${ not (array and array.sky) }
-   label: sky
    dtype: float
    vlen: ${ sky_points**2 or 1 }
    optional: true
    hide: ${ not sky_points }
-   domain: message
    id: command
    optional: true

asserts:
- ${ not (array and codebook) or codebook.elements == array.elements }
- ${ bool(array) or ((not codebook or codebook.is_digital) and not diagnostics) }
- ${ frame.blocks >= 1 }
- ${ not codebook or codebook.is_digital or not frame.blocks or frame.sweep >= codebook.cycle }
- ${ not codebook or not frame.blocks or frame.acquire or frame.gap >= codebook.settle }
- ${ method in ('ml', 'bartlett', 'capon', 'music', 'root-music', 'esprit') }
- ${ not array or method not in ('root-music', 'esprit') or array.spacing != 0 }
- ${ not array or paths == 'auto' or paths in range(1, min(33, array.elements)) }
- ${ 0 < false_alarm <= 0.5 }
- ${ not array or subarray == 0 or 2 <= subarray <= array.elements }
- ${ loading > 0 }
- ${ memory >= 0 }
- ${ search == 0 or (search > 0 and not frame.held) }
- ${ 2 <= points <= 65536 }
- ${ sky_points == 0 or (bool(array and array.sky) and 2 <= sky_points <= 361) }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.Receiver(
            ${array}, ${codebook}, ${frame},
            method=${method},
            paths=${paths},
            false_alarm=${false_alarm},
            subarray=${subarray},
            loading=${loading},
            gains='${gains}',
            memory=${memory},
            diagnostics=${diagnostics},
            points=${points},
            timing='${timing}',
            sky_points=${sky_points},
            search=${search},
            dc='${dc}')
    callbacks:
    - set_method(${method})
    - set_paths(${paths})
    - set_array(${array})

documentation: |-
    The whole receiver: it finds the angles, steers the beams, estimates the gains and combines.
    With pulses, acquisition or an interferer it also finds the timing and the carrier, lines the \
    paths up and nulls other transmitters.

    Ports
    • chains: from a front end, or from a recording of one.
    • symbols: the data symbols, on the pilots' scale.
    • angles: in degrees, for each sweep: one for each chain, strongest first, and NaN for a \
    missing path.
    • snr: each block's, in dB.
    • h: each block's estimate of the channel.
    • spectrum: each sweep's, in dB below its peak.
    • command: to the front end. A replay needs none.
    • elevations: in degrees, for an array that searches them. The angles \
    are then azimuths.
    • sky: the spectrum over azimuth and elevation, for a Sky Map Sink.

    Parameters
    • Array: the ID of an Array block; None for channels of no known geometry, which give no angles.
    • Codebook: the ID of a Codebook block; None for a digital array, or with no array for one channel.
    • Frame: the ID of a Frame block. A digital array, or one channel, may have a Sweep of 0.
    • Method: maximum likelihood is the most accurate, and MUSIC is the paper's. Root-MUSIC and \
    ESPRIT need a uniform line. It may change while running.
    • Paths: how many to find. Auto counts those that stand out from the noise. It may change \
    while running.
    • False-Alarm Rate: how often Auto may take noise for a path.
    • Subarray (elements): of spatial smoothing; 0 chooses.
    • Diagonal Loading: δ of the covariance reconstruction that methods other than maximum \
    likelihood use behind a sweep.
    • Gains: semi-blind also learns from the data symbols; pilots only is the paper's.
    • Memory (sweeps): how long paths are tracked, so that one in a fade is not lost; 0 uses each \
    sweep alone.
    • Diagnostics: offer h and the spectrum, for a Link Meter and the Qt sinks.
    • Timing: how frames are found: by the front end's tags alone, or also by counting samples \
    from the stream's start. Auto counts unless analog beams are steered.
    • Sky Map Points: its rows, and its columns; 0 turns it off. The sink expects 61.
    • Search: keep a chain on the best path through each sweep, while the others search. Data \
    flows meanwhile if the Frame has acquisition. It needs the staggered codebook.
    • DC: what becomes of the samples' steady part. Auto keeps it only if it is \
    a plane wave or a few, as a carrier at 0 Hz is.

file_format: 1
