id: issac_stream_receiver
label: Stream Receiver
category: '[ISSAC]/Any Waveform'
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
-   id: transmitters
    label: Transmitters
    dtype: int
    default: '1'
-   id: training
    label: Training
    dtype: raw
    default: None
    hide: part
-   id: latency
    label: Latency (samples)
    dtype: int
    default: '32768'
-   id: patience
    label: Patience (samples)
    dtype: int
    default: '32768'
    hide: part
-   id: memory
    label: Memory (sweeps)
    dtype: int
    default: '8'
    hide: part
-   id: search
    label: Search
    dtype: int
    default: '0'
    options: ['0', '1', '2']
    option_labels: ['No', With the link up, Holding two chains]
-   id: paths
    label: Paths
    dtype: raw
    default: "'auto'"
    options: ["'auto'", '1', '2', '3', '4']
    option_labels: [Auto, '1', '2', '3', '4']
-   id: dc
    label: DC
    dtype: enum
    default: auto
    options: [auto, remove, keep]
    option_labels: [Auto, Remove offsets, Keep a carrier at 0 Hz]
    hide: part

inputs:
-   label: chains
    dtype: complex
    vlen: ${ codebook.chains }

outputs:
-   label: out
    dtype: complex
    multiplicity: ${ transmitters }
    optional: true
-   domain: message
    id: command
    optional: true
-   domain: message
    id: report
    optional: true

asserts:
- ${ codebook.elements == array.elements and not codebook.is_digital }
- ${ frame.blocks >= 1 and frame.sweep >= codebook.cycle and not frame.held }
- ${ 1 <= transmitters <= codebook.chains }
- ${ latency >= 2048 and patience >= 0 and memory >= 0 and search >= 0 }
- ${ paths == 'auto' or paths in range(1, min(33, array.elements)) }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.StreamReceiver(
            ${array}, ${codebook}, ${frame},
            transmitters=${transmitters},
            training=${training},
            latency=${latency},
            patience=${patience},
            memory=${memory},
            search=${search},
            paths=${paths},
            dc='${dc}')
    callbacks:
    - set_array(${array})
    - set_paths(${paths})

documentation: |-
    An analog array in front of any demodulator: it finds the angles, steers the beams, and turns \
    the chains into one plain stream for each transmitter.

    Ports
    • chains: from a front end.
    • out, report: as from a Stream Combiner.
    • command: to the front end.

    Parameters
    • Array, Codebook: the IDs of those blocks.
    • Frame: the ID of a Frame block, whose Sweep and Hold say when to sweep.
    • Transmitters, Training, Latency, Patience, DC: as for a Stream Combiner.
    • Memory (sweeps): how long paths are tracked, so that a silent transmitter keeps its beams.
    • Search: keep a chain on the best path through each sweep, so that the stream has no gaps.
    • Paths: how many to find, of all transmitters. Auto counts those that stand out from the noise.

file_format: 1
