id: issac_multipath_channel
label: Multipath Channel
category: '[ISSAC]/Simulation'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: array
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
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '-10'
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
-   label: samples
    dtype: complex

outputs:
-   label: elements
    dtype: complex
    vlen: ${ array.elements }
-   label: true h
    dtype: complex
    vlen: ${ array.elements }
    optional: true
-   label: true angles
    dtype: float
    vlen: ${ slots or (scene.paths if scene else 4) }
    optional: true

asserts:
- ${ issac.companion.explain_size_errors() }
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
        issac.MultipathChannel(
            ${array}, ${frame}, ${None if callable(scene) and scene() is None else scene},
            snr_db=${snr_db},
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
    Turns any waveform into what the array's elements receive, with noise.

    For several users on one frequency, give each a channel with its own Scene and Seed, set the \
    SNR of all but one to float('inf'), and sum their elements with a stock Add.

    Ports
    • samples: from a Transmitter or any other modulator, starting at a frame's start.
    • elements: a vector for each sample, unless there is a clock offset.
    • true h: the channel, for a Link Meter. One item for each sweep and each block.
    • true angles: in degrees, for the Qt sinks, just as often.

    Parameters
    • Array: the ID of an Array block.
    • Frame: the ID of a Frame block. It says when the scene changes, and what pulses the \
    interferers send.
    • Scene: the ID of a Scene block. Without one, there are four random paths. Its angles may \
    change while running.
    • SNR (dB): per element and sample, for a path of unit gain; float('inf') turns the noise \
    off. It may change while running.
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
