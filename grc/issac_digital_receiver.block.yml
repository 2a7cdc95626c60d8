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
    label: Gains
    dtype: enum
    default: pilots
    options: [pilots, semi-blind]
    option_labels: [Pilots only, Semi-blind]
-   id: method
    label: Method
    dtype: string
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
    dtype: real
    default: '0.01'
    hide: ${ 'part' if angle_aided and paths not in range(1, 33) else 'all' }
-   id: subarray
    label: Subarray (elements)
    dtype: int
    default: '0'
    hide: ${ 'part' if angle_aided and method in ('capon', 'music', 'root-music', 'esprit') else 'all' }
-   id: memory
    label: Memory (sweeps)
    dtype: int
    default: '8'
    hide: ${ 'part' if angle_aided else 'all' }
-   id: dc
    label: DC
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, remove, keep]
    option_labels: [Auto, Remove offsets, Keep a carrier at 0 Hz]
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
- ${ frame.blocks >= 1 }
- ${ method in ('ml', 'bartlett', 'capon', 'music', 'root-music', 'esprit') }
- ${ method not in ('root-music', 'esprit') or array.spacing != 0 }
- ${ paths == 'auto' or paths in range(1, min(33, array.elements)) }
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
    • Gains: semi-blind also learns from the data symbols; pilots only is the paper's.
    • Method: maximum likelihood is the most accurate, and MUSIC is the paper's. Root-MUSIC and \
    ESPRIT need a uniform line.
    • Paths: how many to find. Auto counts those that stand out from the noise.
    • False-Alarm Rate: how often Auto may take noise for a path.
    • Subarray (elements): of spatial smoothing; 0 chooses.
    • Memory (sweeps): how long paths are tracked, so that one in a fade is not lost; 0 uses each \
    sweep alone.
    • DC: what becomes of the samples' steady part. Auto keeps it only if it is \
    a plane wave or a few, as a carrier at 0 Hz is.

file_format: 1
