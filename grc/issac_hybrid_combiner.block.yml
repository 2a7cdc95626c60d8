id: issac_hybrid_combiner
label: Hybrid Combiner
category: '[ISSAC]/Symbols'
flags: [python]

parameters:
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

inputs:
-   label: data
    dtype: complex
    vlen: ${ codebook.chains }
-   label: weights
    dtype: complex
    vlen: ${ codebook.chains }

outputs:
-   label: symbols
    dtype: complex

asserts:
- ${ issac.companion.explain_size_errors() }
- "${ frame.blocks >= 1  # Set Blocks per Frame in the Frame to 1 or more. }"

templates:
    imports: from gnuradio import issac
    make: |-
        issac.HybridCombiner(${codebook}, ${frame})

documentation: |-
    Combines the chains into data symbols on the pilots' scale.

    Ports
    • data, weights: from the Pilot Correlator.
    • symbols: the data symbols only.

    Parameters
    • Codebook: the ID of a Codebook block.
    • Frame: the ID of a Frame block.

file_format: 1
