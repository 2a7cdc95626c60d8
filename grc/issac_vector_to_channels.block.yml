id: issac_vector_to_channels
label: Vector to Channels
category: '[ISSAC]/Recordings and Radios'
flags: [python]

parameters:
-   id: channels
    label: Channels
    dtype: int
    default: array.elements

inputs:
-   label: vector
    dtype: complex
    vlen: ${ channels }

outputs:
-   label: out
    dtype: complex
    multiplicity: ${ channels }
    optional: true

asserts:
- ${ issac.companion.explain_size_errors() }
- ${ 1 <= channels <= 1024 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.VectorToChannels(${channels})

documentation: |-
    Splits vectors into one stream a channel, each with all the tags.

    Ports
    • vector: one for each sample.
    • out: one for each channel.

    Parameters
    • Channels: the vectors' length.

file_format: 1
