id: issac_beam_switching_source
label: Beam-Switching Source
category: '[ISSAC]/Simulation'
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
-   id: scene
    label: Scene (optional)
    dtype: ${ issac.companion.optional_variable('scene') }
    default: scene
    hide: part
-   id: modulation
    label: Modulation
    category: Advanced
    dtype: enum
    default: qpsk
    options: [bpsk, qpsk, 8psk, 16qam, 32qam, 64qam, 256qam, gaussian]
    option_labels: [BPSK, QPSK, 8-PSK, 16-QAM, 32-QAM, 64-QAM, 256-QAM, Gaussian]
    hide: part
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '-10'
-   id: rate
    label: Throttle (samples/s)
    dtype: real
    default: '0'
-   id: frames
    label: Number of Frames
    category: Advanced
    dtype: int
    default: '0'
    hide: ${ 'none' if frames else 'part' }
-   id: free_running
    label: Free-Running
    category: Advanced
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if free_running else 'part' }
-   id: faults
    label: Faults (optional)
    category: Advanced
    dtype: raw
    default: None
    hide: part
-   id: seed
    label: Seed
    category: Advanced
    dtype: int
    default: '0'
    hide: part
-   id: carrier_offset
    label: Carrier Offset (cycles/sample)
    category: Impairments
    dtype: real
    default: '0'
    hide: ${ 'none' if carrier_offset else 'part' }
-   id: gain_error_db
    label: Gain Error (dB)
    category: Impairments
    dtype: real
    default: '0'
    hide: ${ 'none' if gain_error_db else 'part' }
-   id: phase_error_deg
    label: Phase Error (°)
    category: Impairments
    dtype: real
    default: '0'
    hide: ${ 'none' if phase_error_deg else 'part' }
-   id: slots
    label: Number of True Angles
    category: Advanced
    dtype: int
    default: '0'
    hide: part
-   id: clock_offset_ppm
    label: Clock Offset (ppm)
    category: Impairments
    dtype: real
    default: '0'
    hide: ${ 'none' if clock_offset_ppm else 'part' }
-   id: phase_noise_deg
    label: Phase Noise (°/symbol)
    category: Impairments
    dtype: real
    default: '0'
    hide: ${ 'none' if phase_noise_deg else 'part' }
-   id: blocked
    label: Blocked Paths
    category: Impairments
    dtype: raw
    default: None
    hide: ${ 'none' if blocked else 'part' }

inputs:
-   domain: message
    id: command
    optional: ${ free_running or not frame.blocks }

outputs:
-   label: chains
    dtype: complex
    vlen: ${ codebook.chains }
-   label: true h
    dtype: complex
    vlen: ${ array.elements }
    optional: true
-   label: true angles
    dtype: float
    vlen: ${ slots or (scene.paths if scene else 4) }
    optional: true
-   label: elements
    dtype: complex
    vlen: ${ array.elements }
    optional: true
-   label: sent
    dtype: complex
    optional: true

asserts:
- ${ issac.companion.explain_size_errors() }
- "${ codebook.elements == array.elements  # Set Elements in the Codebook to the Array's. }"
- "${ not frame.blocks or frame.sweep >= codebook.cycle or codebook.is_digital  # Raise Sweep in the Frame to at least one pass through the Codebook. }"
- "${ not frame.blocks or frame.acquire or frame.gap >= codebook.settle  # Raise Gap in the Frame to the Codebook's Settling. }"
- "${ not frame.held or frame.sps == 1  # In the Frame, turn off Held Symbols or set Samples per Symbol to 1. }"
- ${ rate >= 0 }
- ${ frames >= 0 }
- ${ -200 <= snr_db <= 200 or snr_db == float('inf') }
- ${ -0.5 <= carrier_offset <= 0.5 }
- ${ 0 <= gain_error_db <= 20 }
- ${ 0 <= phase_error_deg <= 360 }
- ${ -10000 <= clock_offset_ppm <= 10000 }
- "${ not clock_offset_ppm or frame.acquire or not frame.blocks  # In the Frame, turn on Acquisition or set Blocks per Frame to 0. }"
- ${ 0 <= phase_noise_deg <= 180 }
- ${ slots >= 0 }
- ${ seed >= 0 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.BeamSwitchingSource(
            ${array}, ${codebook}, ${frame}, ${None if callable(scene) and scene() is None else scene},
            modulation='${modulation}',
            snr_db=${snr_db},
            rate=${rate},
            frames=${frames},
            free_running=${free_running},
            faults=${faults or None},
            seed=${seed},
            carrier_offset=${carrier_offset},
            gain_error_db=${gain_error_db},
            phase_error_deg=${phase_error_deg},
            slots=${slots},
            clock_offset_ppm=${clock_offset_ppm},
            phase_noise_deg=${phase_noise_deg},
            blocked=(${blocked or None}))
    callbacks:
    - set_snr_db(${snr_db})
    - set_angles_deg((${scene}).angles_deg, (${scene}).elevations_deg)
    - set_blocked((${blocked or None}))
    - set_array(${array})

documentation: |-
    A simulated link in one block: a Transmitter, a Multipath Channel and an Analog Front End.

    Ports
    • command: the beams to hold, from the receiver.
    • chains: a vector for each sample, tagged where a sweep starts and where beams take hold.
    • true h: the channel, for a Link Meter. One item for each sweep and each block.
    • true angles: in degrees, for the Qt sinks, just as often.
    • elements: for a Digital Receiver to compare with.
    • sent: the data symbols, for a Link Meter.

    Parameters
    • Array: the ID of an Array block.
    • Codebook: the ID of a Codebook block.
    • Frame: the ID of a Frame block.
    • Scene: the ID of a Scene block. Without one, there are four random paths. Its angles may \
    change while running.
    • SNR (dB): per element and sample, for a path of unit gain; float('inf') turns the noise \
    off. It may change while running.
    • Throttle (samples/s): limit the rate, for a live picture; 0 runs as fast as it can. 20e3 \
    suits 64 elements.
    • Number of Frames: stop after this many; 0 never stops.
    • Free-Running: keep streaming like a radio, rather than wait for each sweep's answer. Runs \
    are then not repeatable.
    • Faults: the ID of a Faults block, or None.
    • Seed: the same seed gives the same run.
    • Gain Error (dB): the standard deviation of each element's fixed error.
    • Phase Error (°): likewise.
    • Clock Offset (ppm): how much faster the transmitter's sample clock runs. A frame with \
    blocks then needs Acquisition.
    • Phase Noise (°/symbol): the RMS step of the carrier's random walk.
    • Blocked Paths: a list that counts from 0, such as [0] if button else []. It may change \
    while running, and the paths then fade over the scene's ramp.
    • Number of True Angles: the vector length of that output; 0 takes the scene's number of \
    paths.

file_format: 1
