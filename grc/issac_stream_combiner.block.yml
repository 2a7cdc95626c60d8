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
-   id: squelch
    label: Squelch
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'part' if squelch else 'none' }
-   id: wanted
    label: Wanted Transmitter
    dtype: raw
    default: None
    options: [None, "'weaker'"]
    option_labels: [The strongest, The weaker]
    hide: ${ 'part' if wanted is None else 'none' }
-   id: combiner
    label: Combiner
    category: Advanced
    dtype: ${ issac.companion.name_or_function('combiner') }
    default: mmse
    options: [mmse, zf, mrc]
    option_labels: [MMSE, Zero-forcing, MRC]
    hide: part
-   id: subcarriers
    label: CSI Subcarriers
    category: Advanced
    dtype: int
    default: '0'
    hide: ${ 'none' if subcarriers else 'part' }
-   id: method
    label: Method
    category: Advanced
    dtype: ${ issac.companion.name_or_function('method') }
    default: ml
    options: [ml, bartlett, capon, music, root-music, esprit]
    option_labels: [Maximum likelihood, Bartlett, Capon, MUSIC, Root-MUSIC, ESPRIT]
    hide: ${ 'part' if array and (not codebook or codebook.is_digital or issac.companion.reads_elements()) else 'all' }
-   id: paths
    label: Paths
    category: Advanced
    dtype: raw
    default: "'auto'"
    options: ["'auto'", '1', '2', '3', '4']
    option_labels: [Auto, '1', '2', '3', '4']
    hide: ${ 'part' if array and (not codebook or codebook.is_digital or issac.companion.reads_elements()) else 'all' }

inputs:
-   label: chains
    dtype: complex
    vlen: ${ codebook.chains if codebook and not issac.companion.reads_elements() else array.elements if array else codebook.elements if codebook else 1 }

outputs:
-   label: out
    dtype: complex
    multiplicity: ${ transmitters }
-   domain: message
    id: report
    optional: true
-   domain: message
    id: csi
    optional: true
    hide: ${ training is None }

asserts:
- ${ issac.companion.explain_size_errors() }
- "${ not (array and codebook) or codebook.elements == array.elements  # Set Elements in the Codebook to the Array's. }"
- "${ 1 <= transmitters <= (codebook.chains if codebook else array.elements if array else 1)  # Set Transmitters to at most the number of RF chains. }"
- "${ bool(array) or transmitters == 1 or training is not None  # Several Transmitters need an Array or Training. }"
- ${ latency >= 2048 and patience >= 0 }
- "${ wanted is None or wanted in ('strongest', 'weaker') or isinstance(wanted, (int, float))  # Choose a Wanted Transmitter from the list, or type an angle. }"
- "${ wanted is None or training is None  # The Training picks the transmitter: set Wanted Transmitter to the strongest. }"
- "${ bool(array) or not isinstance(wanted, (int, float))  # An angle in Wanted Transmitter needs an Array. }"
- "${ callable(combiner) or '.py:' in combiner or combiner in ('mmse', 'zf', 'mrc')  # Choose a Combiner from the list, or give a function. }"
- "${ subcarriers == 0 or (subcarriers > 0 and training is not None)  # CSI Subcarriers need a Training. }"
- "${ callable(method) or '.py:' in method or method in ('ml', 'bartlett', 'capon', 'music', 'root-music', 'esprit')  # Choose a Method from the list, or give a function. }"
- "${ not array or paths == 'auto' or paths in range(1, min(33, array.elements))  # Set Paths to Auto, or to at most 32 and fewer than the elements. }"

templates:
    imports: from gnuradio import issac
    make: |-
        issac.StreamCombiner(
            ${array}, ${f'issac.Codebook.digital(({codebook}).elements)' if companion.reads_elements() else codebook or None},
            transmitters=${transmitters},
            training=${training},
            latency=${latency},
            patience=${patience},
            dc='${dc}',
            squelch=${squelch},
            wanted=${wanted},
            combiner=${combiner},
            subcarriers=${subcarriers},
            method=${method},
            paths=${paths})\
        <%! from gnuradio.issac import companion %>
    callbacks:
    - set_array(${array})

documentation: |-
    Turns chains into one plain stream for each transmitter, as if from one very good antenna. It \
    estimates each transmitter's channel H(f) and the noise, and applies one filter to each chain. \
    Behind an analog front end, the Stream Receiver adds the sweep and the steering.

    Ports
    • chains: from a digital array, or with a front end's tags.
    • out: one for each transmitter, strongest first at the start; zeros while there is no link. \
    Sample n belongs to the input's sample n, and has its tags.
    • report: each transmitter's status, and its paths' angles, delays, Doppler shifts and powers.
    • csi: with CSI Subcarriers, a PDU for each transmitter and training: the channel as \
    (subcarriers, elements), with its expected error_db.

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
    • Squelch: put out zeros while no transmitter is detected. Turn it off for signals below the \
    noise, such as LoRa.
    • Wanted Transmitter: who gets the first stream. The weaker one, or an angle in degrees that \
    you type, nulls a stronger source such as a jammer.
    • Combiner: the weights from the channel. For your own, type FILE.py:function, or \
    module.function from a Python Module block: f(channel) returns weights shaped like channel.response.
    • CSI Subcarriers: with a Training, also estimate the channel to every element on so many.
    • Method, Paths: how a digital array's angles are found, as for an Angle Finder.

file_format: 1
