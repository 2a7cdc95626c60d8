# Beam Steering with a frame. It needs its own description, since Companion numbers hidden ports too.
id: issac_beam_learning
label: Beam Learning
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
-   id: slots
    label: Angles per Input Item
    category: Advanced
    dtype: int
    default: '0'
    hide: all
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
-   id: streams
    label: Output Streams
    category: Advanced
    dtype: int
    default: '0'
    hide: part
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
    vlen: ${ codebook.chains }
-   label: angles
    dtype: float
    vlen: ${ issac.companion.input_length(1) or slots or codebook.chains }
    hide: ${ not array }
-   label: snr
    dtype: float
    vlen: ${ issac.companion.input_length(1) or slots or codebook.chains }
    optional: true
    hide: ${ not array }
-   label: std
    dtype: float
    vlen: ${ issac.companion.input_length(1) or slots or codebook.chains }
    optional: true
    hide: ${ not array }
-   label: elevations
    dtype: float
    vlen: ${ issac.companion.input_length(1) or slots or codebook.chains }
    optional: true
    hide: ${ not (array and array.sky) }
-   label: elevation std
    dtype: float
    vlen: ${ issac.companion.input_length(1) or slots or codebook.chains }
    optional: true
    hide: ${ not (array and array.sky) }

outputs:
-   domain: message
    id: command
    optional: false

asserts:
- ${ issac.companion.explain_size_errors() }
- "${ not array or codebook.elements == array.elements  # Set Elements in the Codebook to the Array's. }"
- "${ frame.sweep >= codebook.cycle  # Raise Sweep in the Frame to at least one pass through the Codebook. }"
- ${ slots >= 0 }
- ${ memory >= 0 }
- ${ search >= 0 and streams >= 0 }
- "${ callable(beams) or '.py:' in beams or beams == 'auto'  # Set Choice of Beams to Auto, or give a function. }"

templates:
    imports: from gnuradio import issac
    make: |-
        issac.BeamSteering(
            ${array}, ${codebook},
            slots=${companion.input_length(1) or slots},
            memory=${memory},
            search=${search},
            streams=${streams},
            frame=${frame},
            beams=${beams})\
        <%! from gnuradio.issac import companion %>
    callbacks:
    - set_array(${array})

documentation: |-
    Beam Steering that also learns the beams from each sweep's samples. Learnt beams capture a \
    cluster's energy and need no calibration. They replace the steered ones where they capture more.

    Ports
    • chains: from a front end.
    • angles, snr, std, elevations, elevation std: as for Beam Steering. With no Array there are none.
    • command: to the front end.

    Parameters
    • Array: the ID of an Array block; None if the geometry is unknown, so that all beams are learnt.
    • Codebook, Frame: the IDs of those blocks.
    • Search While Receiving: keep a chain on the best beam through each sweep. The other chains \
    measure the channel against it, which gives the best beams. It needs the staggered codebook.
    • Tracking Memory (sweeps): over how many sweeps with a signal the channel is averaged.
    • Output Streams, Choice of Beams: as for Beam Steering.

file_format: 1
