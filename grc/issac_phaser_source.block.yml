id: issac_phaser_source
label: Phaser Source
category: '[ISSAC]/Recordings and Radios'
flags: [python, throttle]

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
-   id: uri
    label: Phaser's URI
    dtype: string
-   id: pluto_uri
    label: Pluto's URI
    dtype: string
-   id: emulate_deg
    label: Emulated Angle (°)
    dtype: raw
    default: None
    hide: ${ 'part' if uri else 'none' }
-   id: frequency
    label: Frequency (Hz)
    dtype: real
    default: 10.525e9
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: 30e6
-   id: gain_db
    label: Gain (dB)
    dtype: real
    default: '10'
-   id: flip
    label: Flip Left and Right
    category: Advanced
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if flip else 'part' }
-   id: mirror
    label: Mirror the Spectrum
    category: Advanced
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if mirror else 'part' }
-   id: stale_buffers
    label: Stale Buffers
    category: Advanced
    dtype: int
    default: '4'
    hide: part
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
    vlen: 2

asserts:
- ${ issac.companion.explain_size_errors() }
- "${ bool(uri) == bool(pluto_uri) == (emulate_deg is None)  # Give either both URIs or an Emulated Angle. }"
- "${ (codebook.elements, codebook.chains) == (8, 2)  # Set the Codebook's Beams to Phaser. }"
- "${ codebook.dwell >= 64  # Raise Dwell in the Codebook to at least 64. }"
- "${ not frame.held  # Turn off Held Symbols in the Frame. }"
- "${ frame.acquire or not frame.blocks  # In the Frame, turn on Acquisition or set Blocks per Frame to 0. }"
- ${ 9.5e9 <= frequency <= 10.8e9 }
- ${ 2.1e6 <= sample_rate <= 30.72e6 }
- ${ -3 <= gain_db <= 70 }
- ${ 1 <= stale_buffers <= 64 }
- ${ frames >= 0 }
- ${ patience >= 0 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.PhaserSource(
            ${array}, ${codebook}, ${frame},
            uri=${uri},
            pluto_uri=${pluto_uri},
            emulate_deg=${emulate_deg},
            frequency=${frequency},
            sample_rate=${sample_rate},
            gain_db=${gain_db},
            flip=${flip},
            mirror=${mirror},
            stale_buffers=${stale_buffers},
            frames=${frames},
            patience=${patience})
    callbacks:
    - set_emulate_deg(${emulate_deg})
    - set_array(${array})

documentation: |-
    Analog Devices' Phaser (CN0566), through libiio. It takes the place of the Analog Front End \
    and all before it: it sweeps the codebook, then holds the commanded beams. It never \
    transmits. It has run only against an emulator: docs/radios.md has a checklist for the board.

    Each dwell and each hold is one buffer of the Pluto, and time passes between them. So the \
    Frame needs changing symbols, and either Acquisition or no blocks.

    Ports
    • command: the beams to hold, from the receiver.
    • chains: a vector for each sample, tagged where a sweep starts and where beams take hold.

    Parameters
    • Array: a line of 8 elements, 0.014 * frequency / 299792458 wavelengths apart.
    • Codebook: the Phaser's, with a dwell of at least 64 samples. 1024 suits a sweep of 8192.
    • Frame: the ID of a Frame block.
    • Phaser's URI, Pluto's URI: such as ip:HOST and ip:HOST:PORT. There is no default.
    • Emulated Angle (°): with no URIs, the angle of a tone in front of an emulated board.
    • Frequency (Hz): the middle of the received band.
    • Gain (dB): the Pluto's.
    • Flip Left and Right: count the elements from the other end.
    • Mirror the Spectrum: if a tone above the frequency shows below it.
    • Stale Buffers: how many to discard after each switch; more, if a test at the start shows more.
    • Number of Frames: stop after this many; 0 never stops.
    • Command Time-Out (s): how long to wait for a sweep's answer, before holding the last beams again.

file_format: 1
