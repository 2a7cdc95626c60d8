id: issac_transmitter
label: Transmitter
category: '[ISSAC]/Simulation'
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
-   id: modulation
    label: Modulation
    dtype: enum
    default: qpsk
    options: [bpsk, qpsk, 8psk, 16qam, 32qam, 64qam, 256qam, gaussian, input]
    option_labels: [BPSK, QPSK, 8-PSK, 16-QAM, 32-QAM, 64-QAM, 256-QAM, Gaussian, From the input]
-   id: data
    label: Data
    category: Advanced
    dtype: complex_vector
    hide: ${ 'part' if modulation != 'input' else 'all' }
-   id: frames
    label: Number of Frames
    category: Advanced
    dtype: int
    default: '0'
    hide: ${ 'none' if frames else 'part' }
-   id: seed
    label: Seed
    category: Advanced
    dtype: int
    default: '0'
    hide: part

inputs:
-   label: data
    dtype: complex
    hide: ${ modulation != 'input' }

outputs:
-   label: samples
    dtype: complex
-   label: sent
    dtype: complex
    optional: true

asserts:
- ${ issac.companion.explain_size_errors() }
- "${ not frame.held or frame.sps == 1  # In the Frame, turn off Held Symbols or set Samples per Symbol to 1. }"
- ${ frames >= 0 }
- ${ seed >= 0 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.Transmitter(
            ${codebook}, ${frame},
            modulation='${modulation}',
            data=(${data}),
            frames=${frames},
            seed=${seed})

documentation: |-
    Sends frames: random symbols during the sweep, then blocks of pilots and data. It is not \
    throttled. For a live picture, follow it with a Throttle, as the block_by_block example does.

    Ports
    • data: your data symbols, if the modulation takes them.
    • samples: the symbols, or root-raised-cosine pulses if the frame has 2 or more samples a \
    symbol.
    • sent: the data symbols alone, for a Link Meter.

    Parameters
    • Codebook: the ID of a Codebook block.
    • Frame: the ID of a Frame block.
    • Modulation: random data symbols, or your own from an input port.
    • Data: symbols to repeat in the data slots, in place of random ones.
    • Number of Frames: stop after this many; 0 never stops.
    • Seed: the same seed gives the same run.

file_format: 1
