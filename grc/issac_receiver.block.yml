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
    hide: ${ 'all' if paths in range(1, 33) else 'part' }
-   id: subarray
    label: Smoothing Subarray (elements)
    category: Advanced
    dtype: int
    default: '0'
    hide: ${ 'part' if method in ('capon', 'music', 'root-music', 'esprit') else 'all' }
-   id: loading
    label: Diagonal Loading
    category: Advanced
    dtype: real
    default: 1e-3
    hide: ${ 'part' if method in ('bartlett', 'capon', 'music', 'root-music', 'esprit') and codebook else 'all' }
-   id: gains
    label: Gain Estimation
    category: Advanced
    dtype: enum
    default: semi-blind
    options: [semi-blind, pilots]
    option_labels: [Semi-blind, Pilots only]
    hide: part
-   id: memory
    label: Tracking Memory (sweeps)
    category: Advanced
    dtype: int
    default: '8'
    hide: part
-   id: diagnostics
    label: Diagnostics
    category: Advanced
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'part' if diagnostics else 'all' }
-   id: points
    label: Spectrum Points
    category: Advanced
    dtype: int
    default: '721'
    hide: part
-   id: timing
    label: Frame Timing
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, tags, count]
    option_labels: [Auto, By tags, By counting]
    hide: part
-   id: sky_points
    label: Sky Map Points
    category: Advanced
    dtype: int
    default: '0'
    hide: ${ 'part' if sky_points or (array and array.sky) else 'all' }
-   id: search
    label: Search While Receiving
    dtype: int
    default: '0'
    options: ['0', '1', '2']
    option_labels: ['No', Keep one beam, Keep two beams]
    hide: ${ 'none' if search else 'part' }
-   id: dc
    label: DC Offset
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, remove, keep]
    option_labels: [Auto, Remove, Keep]
    hide: part
-   id: combiner
    label: Combiner
    category: Advanced
    dtype: ${ issac.companion.name_or_function('combiner') }
    default: mmse
    options: [mmse, zf, mrc]
    option_labels: [MMSE, Zero-forcing, MRC]
    hide: part
-   id: learn
    label: Learn the Beams
    category: Advanced
    dtype: raw
    default: None
    options: [None, 'True', 'False']
    option_labels: [While searching, 'Yes', 'No']
    hide: ${ 'part' if learn is None else 'none' }
-   id: beams
    label: Choice of Beams
    category: Advanced
    dtype: ${ issac.companion.name_or_function('beams') }
    default: auto
    options: [auto]
    option_labels: [Auto]
    hide: part

inputs:
-   label: chains
    dtype: complex
    vlen: ${ codebook.chains if codebook and not issac.companion.reads_elements() else array.elements if array else 1 }

outputs:
-   label: symbols
    dtype: complex
    optional: true
-   label: angles
    dtype: float
    vlen: ${ 1 if not array else codebook.chains if codebook and not (codebook.is_digital or issac.companion.reads_elements()) else min(8, array.elements - 1) if paths == 'auto' else int(paths) }
    optional: true
-   label: snr
    dtype: float
    optional: true
-   label: h
    dtype: complex
    vlen: ${ array.elements if array else 1 }
    optional: true
-   label: spectrum
    dtype: float
    vlen: ${ points }
    optional: true
-   label: elevations
    dtype: float
    vlen: ${ 1 if not array else codebook.chains if codebook and not (codebook.is_digital or issac.companion.reads_elements()) else min(8, array.elements - 1) if paths == 'auto' else int(paths) }
    optional: true
    hide: ${ not (array and array.sky) }
-   label: sky
    dtype: float
    vlen: ${ (sky_points or 61)**2 }
    optional: true
    hide: ${ not (array and array.sky) }
-   domain: message
    id: command
    optional: true

asserts:
- ${ issac.companion.explain_size_errors() }
- "${ not (array and codebook) or codebook.elements == array.elements  # Set Elements in the Codebook to the Array's. }"
- "${ bool(array) or not codebook or codebook.is_digital  # An analog Codebook needs an Array. }"
- "${ bool(array) or not (diagnostics or issac.companion.is_connected(3, 4))  # The outputs h and spectrum need an Array. }"
- "${ frame.blocks >= 1  # Set Blocks per Frame in the Frame to 1 or more. }"
- "${ not codebook or codebook.is_digital or not frame.blocks or frame.sweep >= codebook.cycle  # Raise Sweep in the Frame to at least one pass through the Codebook. }"
- "${ not codebook or not frame.blocks or frame.acquire or frame.gap >= codebook.settle  # Raise Gap in the Frame to the Codebook's Settling. }"
- "${ callable(method) or '.py:' in method or method in ('ml', 'bartlett', 'capon', 'music', 'root-music', 'esprit')  # Choose a Method from the list, or give a function. }"
- "${ not array or method not in ('root-music', 'esprit') or array.spacing != 0  # Root-MUSIC and ESPRIT need a uniform line: choose another Method. }"
- "${ not array or paths == 'auto' or paths in range(1, min(33, array.elements))  # Set Paths to Auto, or to at most 32 and fewer than the elements. }"
- ${ 0 < false_alarm <= 0.5 }
- ${ not array or subarray == 0 or 2 <= subarray <= array.elements }
- ${ loading > 0 }
- ${ memory >= 0 }
- ${ search == 0 or (search > 0 and not frame.held) }
- ${ 2 <= points <= 65536 }
- ${ sky_points == 0 or (bool(array and array.sky) and 2 <= sky_points <= 361) }
- "${ callable(beams) or '.py:' in beams or beams == 'auto'  # Set Choice of Beams to Auto, or give a function. }"
- "${ (not learn and beams == 'auto') or bool(codebook and not codebook.is_digital)  # Learn the Beams and Choice of Beams need an analog Codebook. }"
- "${ not learn or timing != 'count'  # Learn the Beams needs tags: set Frame Timing to Auto. }"

templates:
    imports: from gnuradio import issac
    make: |-
        issac.Receiver(
            ${array}, ${None if companion.reads_elements() else codebook or None}, ${frame},
            method=${method},
            paths=${paths},
            false_alarm=${false_alarm},
            subarray=${subarray},
            loading=${loading},
            gains='${gains}',
            memory=${memory},
            diagnostics=${companion.is_connected(3, 4) or diagnostics},
            points=${points},
            timing='${timing}',
            sky_points=${61 if companion.is_connected(6) and not sky_points() else sky_points},
            search=${search},
            dc='${dc}',
            combiner=${combiner},
            learn=${learn},
            beams=${beams})\
        <%! from gnuradio.issac import companion %>
    callbacks:
    - set_method(${method})
    - set_paths(${paths})
    - set_array(${array})

documentation: |-
    The paper's receiver in one block: it finds the angles, steers the beams, estimates the gains and combines.
    With pulses, acquisition or an interferer it also finds the timing and the carrier, aligns the \
    paths' delays and nulls other transmitters.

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
    ESPRIT need a uniform line. It may change while running. \
    For your own, type FILE.py:function, or module.function from a Python Module block: \
    f(covariances, counts, array, codebook, paths) returns angles in degrees.
    • Paths: how many to find. Auto counts those that stand out from the noise. It may change \
    while running.
    • False-Alarm Rate: the probability that Auto takes noise for a path.
    • Smoothing Subarray (elements): the subarray size of spatial smoothing; 0 chooses one.
    • Diagonal Loading: δ of the covariance reconstruction that methods other than maximum \
    likelihood use behind a sweep.
    • Gain Estimation: how the paths' complex gains are estimated. Semi-blind also uses the data \
    symbols; pilots only is the paper's method.
    • Tracking Memory (sweeps): for how long a path is tracked while it is not detected, as in a \
    fade; 0 uses each sweep alone.
    • Diagnostics: compute h and the spectrum even if they are not connected.
    • Frame Timing: how the start of each frame is found: from the front end's tags alone, or also \
    by counting samples from the stream's start. Auto counts unless analog beams are steered.
    • Sky Map Points: the map's rows, and its columns. 0 gives 61 if that output is connected.
    • Search While Receiving: keep a chain on the best path through each sweep, while the others search. Data \
    flows meanwhile if the Frame has acquisition. It needs the staggered codebook.
    • DC Offset: whether each chain's mean is removed. Auto removes it unless it fits a plane \
    wave, as a carrier at 0 Hz does.
    • Combiner: the weights from the channel. The three named ones agree, since there is one wanted \
    transmitter. For your own, type FILE.py:function, or module.function from a Python Module \
    block: f(channel) returns weights shaped like channel.response.
    • Learn the Beams: also learn them from the sweeps' samples, and use those where they capture \
    more than steered ones, as on clustered channels. They are best with Search While Receiving.
    • Choice of Beams: as for Beam Steering.

file_format: 1
