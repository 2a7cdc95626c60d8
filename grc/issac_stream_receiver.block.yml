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
    category: Advanced
    dtype: raw
    default: None
    hide: part
-   id: latency
    label: Latency (samples)
    category: Advanced
    dtype: int
    default: '32768'
    hide: part
-   id: patience
    label: Hold Time (samples)
    category: Advanced
    dtype: int
    default: '32768'
    hide: part
-   id: memory
    label: Tracking Memory (sweeps)
    category: Advanced
    dtype: int
    default: '8'
    hide: part
-   id: search
    label: Search While Receiving
    dtype: int
    default: '0'
    options: ['0', '1', '2']
    option_labels: ['No', Keep one beam, Keep two beams]
    hide: ${ 'none' if search else 'part' }
-   id: paths
    label: Paths
    category: Advanced
    dtype: raw
    default: "'auto'"
    options: ["'auto'", '1', '2', '3', '4']
    option_labels: [Auto, '1', '2', '3', '4']
    hide: part
-   id: dc
    label: DC Offset
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, remove, keep]
    option_labels: [Auto, Remove, Keep]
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
- ${ issac.companion.explain_size_errors() }
- "${ codebook.elements == array.elements and not codebook.is_digital  # Use an analog Codebook with the Array's Elements. A digital array needs only a Stream Combiner. }"
- "${ frame.blocks >= 1 and frame.sweep >= codebook.cycle and not frame.held  # In the Frame, set Beam Hold, turn off Held Symbols, and let Sweep cover the Codebook. }"
- "${ 1 <= transmitters <= codebook.chains  # Set Transmitters to at most the number of RF chains. }"
- ${ latency >= 2048 and patience >= 0 and memory >= 0 and search >= 0 }
- "${ paths == 'auto' or paths in range(1, min(33, array.elements))  # Set Paths to Auto, or to at most 32 and fewer than the elements. }"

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
    • Transmitters, Training, Latency, Hold Time, DC Offset: as for a Stream Combiner.
    • Tracking Memory (sweeps): for how long a path is tracked while it is not detected, as in a \
    fade; 0 uses each sweep alone.
    • Search While Receiving: keep a chain on the best path through each sweep, so that the stream has no gaps.
    • Paths: how many to find, of all transmitters. Auto counts those that stand out from the noise.

file_format: 1
