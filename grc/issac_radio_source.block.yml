id: issac_radio_source
label: Radio Source
category: '[ISSAC]/Recordings and Radios'
flags: [python, throttle]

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
-   id: radio
    label: Driver
    dtype: raw
    default: None
-   id: frames
    label: Number of Frames
    category: Advanced
    dtype: int
    default: '0'
    hide: ${ 'none' if frames else 'part' }
-   id: patience
    label: Command Time-Out (s)
    category: Advanced
    dtype: real
    default: '1'
    hide: part

inputs:
-   domain: message
    id: command
    optional: ${ not frame.blocks }

outputs:
-   label: chains
    dtype: complex
    vlen: ${ codebook.chains }

asserts:
- ${ issac.companion.explain_size_errors() }
- "${ radio is not None  # Give a Driver. }"
- "${ not frame.held  # Turn off Held Symbols in the Frame. }"
- "${ frame.acquire or not frame.blocks  # In the Frame, turn on Acquisition or set Blocks per Frame to 0. }"
- ${ frames >= 0 }
- ${ patience >= 0 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.RadioSource(
            ${codebook}, ${frame}, ${radio},
            frames=${frames},
            patience=${patience})

documentation: |-
    A real analog array, through a driver of your own. It takes the place of the Analog Front \
    End and all before it: it sweeps the codebook, then holds the commanded beams.

    Each dwell and each hold is an unbroken run of samples, but time passes between them. So the \
    Frame needs changing symbols, and either Acquisition or no blocks.

    Ports
    • command: the beams to hold, from the receiver.
    • chains: a vector for each sample, tagged where a sweep starts and where beams take hold.

    Parameters
    • Codebook: the ID of a Codebook block.
    • Frame: the ID of a Frame block.
    • Driver: an issac.Radio, such as one from a Python Module block. Companion evaluates this, \
    so a driver should connect in open(), and not when it is made.
    • Number of Frames: stop after this many; 0 never stops.
    • Command Time-Out (s): how long to wait for a sweep's answer, before holding the last beams again.

file_format: 1
