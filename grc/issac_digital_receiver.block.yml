id: issac_digital_receiver
label: Digital Receiver
category: '[ISSAC]/Symbols'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: array
    hide: part
-   id: frame
    label: Frame
    dtype: raw
    default: frame
    hide: part
-   id: angle_aided
    label: Angle-Aided
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: gains
    label: Gain Estimation
    category: Advanced
    dtype: enum
    default: pilots
    options: [pilots, semi-blind]
    option_labels: [Pilots only, Semi-blind]
    hide: part
-   id: method
    label: Method
    dtype: ${ issac.companion.name_or_function('method') }
    default: ml
    options: [ml, bartlett, capon, music, root-music, esprit]
    option_labels: [Maximum likelihood, Bartlett, Capon, MUSIC, Root-MUSIC, ESPRIT]
    hide: ${ 'none' if angle_aided else 'all' }
-   id: paths
    label: Paths
    dtype: raw
    default: "'auto'"
    options: ["'auto'", '1', '2', '3', '4']
    option_labels: [Auto, '1', '2', '3', '4']
    hide: ${ 'none' if angle_aided else 'all' }
-   id: false_alarm
    label: False-Alarm Rate
    category: Advanced
    dtype: real
    default: '0.01'
    hide: ${ 'part' if angle_aided and paths not in range(1, 33) else 'all' }
-   id: subarray
    label: Smoothing Subarray (elements)
    category: Advanced
    dtype: int
    default: '0'
    hide: ${ 'part' if angle_aided and method in ('capon', 'music', 'root-music', 'esprit') else 'all' }
-   id: memory
    label: Tracking Memory (sweeps)
    category: Advanced
    dtype: int
    default: '8'
    hide: ${ 'part' if angle_aided else 'all' }
-   id: dc
    label: DC Offset
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, remove, keep]
    option_labels: [Auto, Remove, Keep]
    hide: part

inputs:
-   label: elements
    dtype: complex
    vlen: ${ array.elements }

outputs:
-   label: symbols
    dtype: complex
    optional: true
-   label: snr
    dtype: float
    optional: true
-   label: h
    dtype: complex
    vlen: ${ array.elements }
    optional: true

asserts:
- ${ issac.companion.explain_size_errors() }
- "${ frame.blocks >= 1  # Set Blocks per Frame in the Frame to 1 or more. }"
- "${ callable(method) or '.py:' in method or method in ('ml', 'bartlett', 'capon', 'music', 'root-music', 'esprit')  # Choose a Method from the list, or give a function. }"
- "${ method not in ('root-music', 'esprit') or array.spacing != 0  # Root-MUSIC and ESPRIT need a uniform line: choose another Method. }"
- "${ paths == 'auto' or paths in range(1, min(33, array.elements))  # Set Paths to Auto, or to at most 32 and fewer than the elements. }"
- ${ 0 < false_alarm <= 0.5 }
- ${ subarray == 0 or 2 <= subarray <= array.elements }
- ${ memory >= 0 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.DigitalReceiver(
            ${array}, ${frame},
            angle_aided=${angle_aided},
            gains='${gains}',
            method=${method},
            paths=${paths},
            false_alarm=${false_alarm},
            subarray=${subarray},
            memory=${memory},
            dc='${dc}')
    callbacks:
    - set_array(${array})

documentation: |-
    The paper's two receivers with a chain for every element, to compare with: conventional least \
    squares, and the angle-aided one.

    Ports
    • elements: a vector for each sample.
    • symbols: the data symbols, on the pilots' scale.
    • snr: each block's, in dB.
    • h: each block's estimate of the channel.

    Parameters
    • Array: the ID of an Array block.
    • Frame: the ID of a Frame block.
    • Angle-Aided: find the angles during the sweep, and estimate only the paths' gains. Without \
    it, this is least squares, which ignores the sweep.
    • Gain Estimation: how the paths' complex gains are estimated. Semi-blind also uses the data \
    symbols; pilots only is the paper's method.
    • Method: maximum likelihood is the most accurate, and MUSIC is the paper's. Root-MUSIC and \
    ESPRIT need a uniform line. \
    For your own, type FILE.py:function, or module.function from a Python Module block: \
    f(covariances, counts, array, codebook, paths) returns angles in degrees.
    • Paths: how many to find. Auto counts those that stand out from the noise.
    • False-Alarm Rate: the probability that Auto takes noise for a path.
    • Smoothing Subarray (elements): the subarray size of spatial smoothing; 0 chooses one.
    • Tracking Memory (sweeps): for how long a path is tracked while it is not detected, as in a \
    fade; 0 uses each sweep alone.
    • DC Offset: whether each chain's mean is removed. Auto removes it unless it fits a plane \
    wave, as a carrier at 0 Hz does.

file_format: 1
