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
    label: Slots
    dtype: int
    default: '0'
    hide: ${ 'none' if slots else 'part' }
-   id: memory
    label: Memory (sweeps)
    dtype: int
    default: '8'
-   id: search
    label: Search
    dtype: int
    default: '0'
    options: ['0', '1', '2']
    option_labels: ['No', With the link up, Holding two chains]
-   id: streams
    label: Streams
    dtype: int
    default: '0'
    hide: part

inputs:
-   label: angles
    dtype: float
    vlen: ${ slots or codebook.chains }
-   label: snr
    dtype: float
    vlen: ${ slots or codebook.chains }
    optional: true
-   label: std
    dtype: float
    vlen: ${ slots or codebook.chains }
    optional: true
-   label: elevations
    dtype: float
    vlen: ${ slots or codebook.chains }
    optional: true
    hide: ${ not array.sky }
-   label: elevation std
    dtype: float
    vlen: ${ slots or codebook.chains }
    optional: true
    hide: ${ not array.sky }

outputs:
-   domain: message
    id: command
    optional: false

asserts:
- ${ codebook.elements == array.elements }
- ${ slots >= 0 }
- ${ memory >= 0 }
- ${ search >= 0 and streams >= 0 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.BeamSteering(
            ${array}, ${codebook},
            slots=${slots},
            memory=${memory},
            search=${search},
            streams=${streams})
    callbacks:
    - set_array(${array})

documentation: |-
    Answers every sweep with a command that points the chains at the strongest paths. Spare \
    chains go to the best guesses, if the estimator sends its evidence for them.

    Ports
    • angles: in degrees, from an AoA Estimator or an Angle Finder.
    • snr, std: from the same block, for better tracking.
    • elevations, elevation std: likewise, for an array that searches them. Without \
    elevations, the beams lie on the horizon.
    • command: to the front end.

    Parameters
    • Array: the ID of an Array block.
    • Codebook: the ID of a Codebook block.
    • Slots: the width of the inputs, which must be the estimator's; 0 takes the number of \
    chains.
    • Memory (sweeps): how long paths are tracked, so that one in a fade is not lost; 0 uses each \
    sweep alone.
    • Search: ask the front end to keep a chain on the best path through each sweep, while the \
    others search. It needs the staggered codebook.
    • Streams: the outputs of a Stream Combiner behind these beams. With any, a path keeps its \
    chain from sweep to sweep. With several, subarrays go to the weak paths too.

file_format: 1
