id: issac_channels_to_vector
label: Channels to Vector
category: '[ISSAC]/Recordings and Radios'
flags: [python]

parameters:
-   id: channels
    label: Channels
    dtype: int
    default: array.elements

inputs:
-   label: in
    dtype: complex
    multiplicity: ${ channels }

outputs:
-   label: vector
    dtype: complex
    vlen: ${ channels }

asserts:
- ${ issac.companion.explain_size_errors() }
- ${ 1 <= channels <= 1024 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.ChannelsToVector(${channels})

documentation: |-
    Joins one stream a channel, as UHD and Soapy sources give them, into vectors. A tag that the \
    radio repeats on every channel appears once, which is the difference from the stock Streams \
    to Vector.

    Ports
    • in: one for each channel, in the order of the elements or chains.
    • vector: one for each sample.

    Parameters
    • Channels: the vectors' length.

file_format: 1
