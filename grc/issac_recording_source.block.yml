id: issac_recording_source
label: Recording Source
category: '[ISSAC]/Recordings and Radios'
flags: [python]

parameters:
-   id: recording
    label: File
    dtype: file_open
-   id: array
    label: Array (optional)
    dtype: raw
    default: array
    hide: part
-   id: codebook
    label: Codebook (optional)
    dtype: raw
    default: codebook
    hide: part
-   id: frame
    label: Frame (optional)
    dtype: raw
    default: frame
    hide: part
-   id: channels
    label: Channels
    dtype: int
    default: codebook.chains
-   id: start
    label: Start (samples)
    category: Advanced
    dtype: int
    default: '0'
    hide: ${ 'none' if start else 'part' }
-   id: length
    label: Length (samples)
    category: Advanced
    dtype: int
    default: '0'
    hide: ${ 'none' if length else 'part' }
-   id: repeat
    label: Repeat
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: format
    label: Raw Format
    dtype: string
    hide: ${ 'none' if format else 'part' }
-   id: variable
    label: Variable
    category: Advanced
    dtype: string
    hide: ${ 'none' if variable else 'part' }
-   id: channel_order
    label: Channel Order
    category: Advanced
    dtype: int_vector
    hide: part
-   id: verify
    label: Verify Checksums
    category: Advanced
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part

outputs:
-   label: samples
    dtype: complex
    vlen: ${ channels }

asserts:
- ${ issac.companion.explain_size_errors() }
- "${ recording != ''  # Choose a File. }"
- ${ 1 <= channels <= 1024 }
- ${ start >= 0 and length >= 0 }
- ${ len(channel_order) in (0, channels) }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.RecordingSource(
            ${recording}, ${array or None}, ${codebook or None}, ${frame or None},
            channels=${channels},
            start=${start},
            length=${length},
            repeat=${repeat},
            format=${format},
            variable=${variable},
            channel_order=(${channel_order}) or None,
            verify=${verify})
    callbacks:
    - set_array(${array or None})

documentation: |-
    Streams a recording in constant memory: SigMF, raw, File Meta Sink, KrakenSDR, .npy, .npz or \
    .mat. It is not throttled. For a live picture, follow it with a Throttle, as the replay example \
    does.

    Ports
    • samples: vectors of channels. Captures, annotations, gaps and a recorded front end's sweeps \
    and beams become tags.

    Parameters
    • Array, Codebook, Frame: those of the blocks that follow. A recording whose metadata says \
    otherwise is refused; None skips the check.
    • Channels: how many the file has. A file that has another number is refused.
    • Length (samples): 0 goes to the end.
    • Repeat: start again at the end, with a new frame.
    • Raw Format: for a raw file only: a SigMF type, such as cf32_le or ci16_le.
    • Variable: the array in a .npz or .mat file, or the recording in a SigMF archive, if there \
    are several.
    • Channel Order: for each element, the file's channel. Empty keeps the file's order.

file_format: 1
