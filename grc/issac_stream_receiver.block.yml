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
    hide: ${ 'part' if array else 'all' }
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
-   id: beams
    label: Choice of Beams
    category: Advanced
    dtype: ${ issac.companion.name_or_function('beams') }
    default: auto
    options: [auto]
    option_labels: [Auto]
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
    hide: ${ 'part' if array else 'all' }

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
-   domain: message
    id: csi
    optional: true
    hide: ${ training is None }

asserts:
- ${ issac.companion.explain_size_errors() }
- "${ (not array or codebook.elements == array.elements) and not codebook.is_digital  # Use an analog Codebook with the Array's Elements. A digital array needs only a Stream Combiner. }"
- "${ frame.blocks >= 1 and frame.sweep >= codebook.cycle and not frame.held  # In the Frame, set Beam Hold, turn off Held Symbols, and let Sweep cover the Codebook. }"
- "${ 1 <= transmitters <= codebook.chains  # Set Transmitters to at most the number of RF chains. }"
- ${ latency >= 2048 and patience >= 0 and memory >= 0 and search >= 0 }
- "${ not array or paths == 'auto' or paths in range(1, min(33, array.elements))  # Set Paths to Auto, or to at most 32 and fewer than the elements. }"
- "${ bool(array) or transmitters == 1 or training is not None  # Several Transmitters need an Array or Training. }"
- "${ wanted is None or wanted in ('strongest', 'weaker') or isinstance(wanted, (int, float))  # Choose a Wanted Transmitter from the list, or type an angle. }"
- "${ wanted is None or training is None  # The Training picks the transmitter: set Wanted Transmitter to the strongest. }"
- "${ bool(array) or not isinstance(wanted, (int, float))  # An angle in Wanted Transmitter needs an Array. }"
- "${ callable(combiner) or '.py:' in combiner or combiner in ('mmse', 'zf', 'mrc')  # Choose a Combiner from the list, or give a function. }"
- "${ subcarriers == 0 or (subcarriers > 0 and training is not None)  # CSI Subcarriers need a Training. }"
- "${ callable(method) or '.py:' in method or method in ('ml', 'bartlett', 'capon', 'music', 'root-music', 'esprit')  # Choose a Method from the list, or give a function. }"
- "${ callable(beams) or '.py:' in beams or beams == 'auto'  # Set Choice of Beams to Auto, or give a function. }"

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
            dc='${dc}',
            squelch=${squelch},
            wanted=${wanted},
            combiner=${combiner},
            beams=${beams},
            subcarriers=${subcarriers},
            method=${method})
    callbacks:
    - set_array(${array})
    - set_paths(${paths})

documentation: |-
    An analog array in front of any demodulator: it sweeps, forms the beams, and turns \
    the chains into one plain stream for each transmitter. The beams point at the paths where those \
    explain the channel, and are learnt from the signal where they do not.

    Ports
    • chains: from a front end.
    • out, report, csi: as from a Stream Combiner.
    • command: to the front end, and to a Beam Sink.

    Parameters
    • Array: the ID of an Array block; None if the geometry is unknown or uncalibrated, so that all \
    beams are learnt.
    • Codebook: the ID of a Codebook block.
    • Frame: the ID of a Frame block, whose Sweep and Hold say when to sweep.
    • Transmitters, Training, Latency, Hold Time, DC Offset, Squelch, Wanted Transmitter, Combiner, \
    CSI Subcarriers: as for a Stream Combiner.
    • Tracking Memory (sweeps): for how long a path is tracked while it is not detected, as in a \
    fade; 0 uses each sweep alone.
    • Search While Receiving: keep a chain on the best path through each sweep, so that the stream \
    has no gaps. The other chains measure the channel against it, which gives the best learnt \
    beams and CSI. For CSI, or with no Array, keep a beam for each transmitter.
    • Paths: how many to find, of all transmitters. Auto counts those that stand out from the noise.
    • Choice of Beams: as for Beam Steering.
    • Method: how the angles are found, as for an Angle Finder.

file_format: 1
