id: issac_stream_combiner
label: Stream Combiner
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
    vlen: ${ codebook.chains if codebook and not issac.companion.reads_elements() else array.elements if array else 1 }

outputs:
-   label: out
    dtype: complex
    multiplicity: ${ transmitters }
-   domain: message
    id: report
    optional: true

asserts:
- ${ issac.companion.explain_size_errors() }
- "${ not (array and codebook) or codebook.elements == array.elements  # Set Elements in the Codebook to the Array's. }"
- "${ bool(array) or not codebook or codebook.is_digital  # An analog Codebook needs an Array. }"
- "${ 1 <= transmitters <= (codebook.chains if codebook else array.elements if array else 1)  # Set Transmitters to at most the number of RF chains. }"
- "${ bool(array) or transmitters == 1 or training is not None  # Several Transmitters need an Array or Training. }"
- ${ latency >= 2048 and patience >= 0 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.StreamCombiner(
            ${array}, ${None if companion.reads_elements() else codebook or None},
            transmitters=${transmitters},
            training=${training},
            latency=${latency},
            patience=${patience},
            dc='${dc}')\
        <%! from gnuradio.issac import companion %>
    callbacks:
    - set_array(${array})

documentation: |-
    Turns chains into one plain stream for each transmitter, as if from one very good antenna. It \
    separates the paths, aligns their delays, follows their phases, and nulls other transmitters. \
    Behind an analog front end, the Stream Receiver adds the sweep and the steering.

    Ports
    • chains: from a digital array, or with a front end's tags.
    • out: one for each transmitter, strongest first at the start; zeros while there is no link. \
    Sample n belongs to the input's sample n, and has its tags.
    • report: each transmitter's status, and its paths' angles, delays, Doppler shifts and powers.

    Parameters
    • Array: the ID of an Array block; None if the geometry is unknown, which allows one \
    transmitter, or those of the training.
    • Codebook: the ID of a Codebook block; None for a digital array that has an Array.
    • Transmitters: how many streams to put out.
    • Training: known waveforms as (samples, transmitters), such as issac.load_training(path). \
    They then give the outputs' order.
    • Latency (samples): the most samples that the block holds back. More give a better channel \
    estimate.
    • Hold Time (samples): for how long a silent transmitter keeps its output and its weights.
    • DC Offset: whether each chain's mean is removed. Auto removes it unless it fits a plane \
    wave, as a carrier at 0 Hz does.

file_format: 1
