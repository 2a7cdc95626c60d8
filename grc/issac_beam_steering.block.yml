id: issac_beam_steering
label: Beam Steering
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
-   label: angles
    dtype: float
    vlen: ${ issac.companion.input_length() or slots or codebook.chains }
-   label: snr
    dtype: float
    vlen: ${ issac.companion.input_length() or slots or codebook.chains }
    optional: true
-   label: std
    dtype: float
    vlen: ${ issac.companion.input_length() or slots or codebook.chains }
    optional: true
-   label: elevations
    dtype: float
    vlen: ${ issac.companion.input_length() or slots or codebook.chains }
    optional: true
    hide: ${ not array.sky }
-   label: elevation std
    dtype: float
    vlen: ${ issac.companion.input_length() or slots or codebook.chains }
    optional: true
    hide: ${ not array.sky }

outputs:
-   domain: message
    id: command
    optional: false

asserts:
- ${ issac.companion.explain_size_errors() }
- "${ codebook.elements == array.elements  # Set Elements in the Codebook to the Array's. }"
- ${ slots >= 0 }
- ${ memory >= 0 }
- ${ search >= 0 and streams >= 0 }
- "${ callable(beams) or '.py:' in beams or beams == 'auto'  # Set Choice of Beams to Auto, or give a function. }"

templates:
    imports: from gnuradio import issac
    make: |-
        issac.BeamSteering(
            ${array}, ${codebook},
            slots=${companion.input_length() or slots},
            memory=${memory},
            search=${search},
            streams=${streams},
            beams=${beams})\
        <%! from gnuradio.issac import companion %>
    callbacks:
    - set_array(${array})

documentation: |-
    After each sweep, sends a command that points the RF chains at the strongest paths. Unused \
    chains point at candidate paths, if the estimator reports any. Beam Learning also learns \
    the beams from the chains' samples.

    Ports
    • angles: in degrees, from an AoA Estimator or an Angle Finder.
    • snr, std: from the same block, for better tracking.
    • elevations, elevation std: likewise, for an array that searches them. Without \
    elevations, the beams lie on the horizon.
    • command: to the front end.

    Parameters
    • Array: the ID of an Array block.
    • Codebook: the ID of a Codebook block.
    • Tracking Memory (sweeps): for how long a path is tracked while it is not detected, as in a \
    fade; 0 uses each sweep alone.
    • Search While Receiving: ask the front end to keep a chain on the best path through each sweep, while the \
    others search. It needs the staggered codebook.
    • Output Streams: how many outputs a Stream Combiner behind these beams has; 0 if there is \
    none. With 1 or more, a path keeps its chain from sweep to sweep. With several, weak paths get \
    subarrays too.
    • Choice of Beams: for your own, type FILE.py:function, or module.function from a Python Module \
    block: f(channel, codebook) returns (elements, chains) weights.

file_format: 1
