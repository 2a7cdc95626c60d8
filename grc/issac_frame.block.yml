id: issac_frame
label: Frame
category: '[ISSAC]/Variables'
flags: [python, show_id, not_dsp, disable_bypass]

parameters:
-   id: sweep
    label: Sweep (samples)
    dtype: int
    default: '1600'
-   id: blocks
    label: Blocks per Frame
    dtype: int
    default: '10'
    hide: ${ 'all' if hold else 'none' }
-   id: pilots
    label: Pilots
    dtype: raw
    default: '4'
    hide: ${ 'none' if blocks and not (pilots_file or hold) else 'all' }
-   id: pilots_file
    label: Pilots File
    category: Advanced
    dtype: file_open
    hide: ${ 'all' if not blocks else 'none' if pilots_file else 'part' }
-   id: data
    label: Data (symbols)
    dtype: int
    default: '100'
    hide: ${ 'none' if blocks and not hold else 'all' }
-   id: gap
    label: Gap (samples)
    category: Advanced
    dtype: int
    default: '0'
    hide: ${ 'none' if gap else 'part' }
-   id: held
    label: Held Symbols
    category: Advanced
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if held else 'part' }
-   id: acquire
    label: Acquisition
    category: Advanced
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'part' if blocks else 'all' }
-   id: resweep_db
    label: SNR Drop for Early Sweep (dB)
    category: Advanced
    dtype: real
    default: '0'
    hide: ${ 'part' if blocks else 'all' }
-   id: sps
    label: Samples per Symbol
    category: Advanced
    dtype: real
    default: '1'
    hide: ${ 'all' if not blocks else 'part' if sps == 1 else 'none' }
-   id: rolloff
    label: Roll-Off
    category: Advanced
    dtype: real
    default: '0.35'
    hide: ${ 'none' if blocks and sps != 1 else 'all' }
-   id: bursts
    label: Bursts
    category: Advanced
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if bursts else 'part' if acquire else 'all' }
-   id: hold
    label: Beam Hold (samples)
    dtype: int
    default: '0'
    hide: ${ 'none' if hold else 'part' }

value: |-
    ${ issac.Frame.holding(sweep, hold) if hold else issac.Frame(
           sweep, issac.load_pilots(pilots_file) if pilots_file else pilots, data, blocks,
           gap=gap, held=held, acquire=acquire, resweep_db=resweep_db, sps=sps, rolloff=rolloff,
           bursts=bursts) }

asserts:
- ${ sweep >= (0 if blocks else 1) and data >= 1 }
- ${ sps == 1 or 2 <= sps <= 256 }
- ${ 0 <= rolloff <= 1 }
- "${ acquire or not bursts  # Bursts need Acquisition. }"
- ${ hold == 0 or hold >= 16 }
- ${ blocks >= 0 and gap >= 0 }
- "${ not (held and (acquire or resweep_db))  # Held Symbols rule out Acquisition and early sweeps. }"

templates:
    imports: from gnuradio import issac
    var_make: |-
        % if hold != '0':
        self.${id} = ${id} = issac.Frame.holding(${sweep}, ${hold})
        % else:
        self.${id} = ${id} = issac.Frame(
            sweep=${sweep},
        % if pilots_file not in ('', "''"):
            pilots=issac.load_pilots(${pilots_file}) if ${pilots_file} else (${pilots}),
        % else:
            pilots=(${pilots}),
        % endif
            data=${data},
            blocks=${blocks},
            gap=${gap},
            held=${held},
            acquire=${acquire},
            resweep_db=${resweep_db},
            sps=${sps},
            rolloff=${rolloff},
            bursts=${bursts})
        % endif

documentation: |-
    The timing of the link: a beam sweep, a gap, then coherence blocks of pilots and data. Other \
    blocks refer to it by its ID, and expect `frame` unless told otherwise.

    Parameters
    • Sweep (samples): how many samples each estimate of the angles uses. A digital array or a \
    single channel may have 0.
    • Blocks per Frame: coherence blocks of pilots and data after each sweep. 0 makes a frame that \
    only finds angles.
    • Pilots: how many Zadoff-Chu symbols to use, or a list of symbols.
    • Pilots File: symbols in .npy, .npz, .mat or CSV, in place of Pilots.
    • Data (symbols): in each block.
    • Gap (samples): between the sweep and the first block, for the beams to settle.
    • Held Symbols: during the sweep, each symbol lasts one pass through the codebook. This \
    allows signal reconstruction.
    • Acquisition: the transmitter repeats blocks and knows nothing of the sweep, so the receiver \
    finds the block boundary and the carrier offset itself.
    • SNR Drop for Early Sweep (dB): sweep again early when the SNR falls by this much; 0 never does.
    • Samples per Symbol: 1, or any real number from 2 up for root-raised-cosine pulses. Pilots and \
    Data count symbols; Sweep and Gap count samples.
    • Roll-Off: the excess bandwidth of those pulses.
    • Bursts: with Acquisition, each block is a separate burst that may come at any time.
    • Beam Hold (samples): for a Stream Receiver, whose waveform has none of these pilots: how \
    long the beams are held after each sweep. Only Sweep then still applies.

file_format: 1
