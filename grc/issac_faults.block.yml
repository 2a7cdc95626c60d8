id: issac_faults
label: Faults
category: '[ISSAC]/Variables'
flags: [python, show_id, not_dsp, disable_bypass]

parameters:
-   id: command_delay
    label: Longest Delay (samples)
    dtype: int
    default: '0'
-   id: command_loss
    label: Lost Commands (share)
    dtype: real
    default: '0'
-   id: overflow_rate
    label: Overflows (per sample)
    dtype: real
    default: '0'
-   id: overflow_length
    label: Longest Overflow (samples)
    dtype: int
    default: '500'
    hide: ${ 'none' if overflow_rate else 'all' }
-   id: seed
    label: Seed
    category: Advanced
    dtype: int
    default: '0'
    hide: part
-   id: command_latency
    label: Latency (sweeps)
    dtype: int
    default: '0'
    hide: ${ 'none' if command_latency else 'part' }

value: |-
    ${ issac.Faults(command_delay=command_delay, command_loss=command_loss,
           overflow_rate=overflow_rate, overflow_length=overflow_length, seed=seed,
           command_latency=command_latency) }

asserts:
- ${ command_delay >= 0 }
- ${ 0 <= command_loss <= 1 }
- ${ 0 <= overflow_rate <= 0.1 }

templates:
    imports: from gnuradio import issac
    var_make: |-
        self.${id} = ${id} = issac.Faults(
            command_delay=${command_delay},
            command_loss=${command_loss},
            overflow_rate=${overflow_rate},
            overflow_length=${overflow_length},
            seed=${seed},
            command_latency=${command_latency})

documentation: |-
    What goes wrong between a radio and its host: late and lost commands, and overflows. Give its \
    ID to an Analog Front End or a Beam-Switching Source.

    Parameters
    • Longest Delay (samples): each command takes effect after a random number of samples, up to \
    this many.
    • Latency (sweeps): beams take effect so many sweeps after the one that they answer. The \
    front end need not wait meanwhile, so short frames run faster.
    • Lost Commands (share): from 0 to 1.
    • Overflows (per sample): they come at random places.
    • Seed: the same seed gives the same run.

file_format: 1
