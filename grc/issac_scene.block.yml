id: issac_scene
label: Scene
category: '[ISSAC]/Variables'
flags: [python, show_id, not_dsp, disable_bypass]

parameters:
-   id: kind
    label: Angles From
    dtype: enum
    default: random
    options: [random, given, rays, cdl]
    option_labels: [Random draw, A list, A file, 3GPP CDL]
-   id: angles_deg
    label: Angles (°)
    dtype: real_vector
    default: '[-20, 15]'
    hide: ${ 'none' if kind == 'given' else 'all' }
-   id: path
    label: File
    dtype: file_open
    hide: ${ 'none' if kind == 'rays' else 'all' }
-   id: link
    label: Link
    category: Advanced
    dtype: int
    default: '0'
    hide: ${ 'part' if kind == 'rays' else 'all' }
-   id: boresight_deg
    label: Boresight (°)
    category: Advanced
    dtype: real
    default: '0'
    hide: ${ 'part' if kind == 'rays' else 'all' }
-   id: frequency
    label: File's Carrier (Hz)
    category: Advanced
    dtype: real
    default: 60e9
    hide: ${ 'part' if kind == 'rays' else 'all' }
-   id: paths
    label: Paths
    dtype: int
    default: '4'
    hide: ${ 'all' if kind == 'given' else 'part' if kind == 'cdl' else 'none' }
-   id: gains
    label: Gains
    dtype: complex_vector
    hide: ${ 'all' if kind in ('rays', 'cdl') else 'none' if len(gains) else 'part' }
-   id: fading
    label: Fading
    dtype: enum
    default: none
    options: [none, frame, block]
    option_labels: [None, Every frame, Every block]
-   id: redraw
    label: New Angles Every Frame
    category: Advanced
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'part' if kind == 'random' else 'all' }
-   id: drift_deg
    label: Drift (°/frame)
    dtype: real_vector
    default: '0'
    hide: ${ 'all' if kind == 'rays' else 'none' if any(drift_deg) else 'part' }
-   id: spread_deg
    label: Angle Range (±°)
    category: Advanced
    dtype: real
    default: '60'
    hide: ${ 'part' if kind == 'random' or (kind == 'given' and any(drift_deg)) else 'all' }
-   id: delays
    label: Delays (samples)
    category: Advanced
    dtype: real_vector
    default: '0'
    hide: ${ 'all' if kind == 'rays' else 'none' if any(delays) else 'part' }
-   id: dopplers
    label: Dopplers (cycles/sample)
    category: Advanced
    dtype: real_vector
    default: '0'
    hide: ${ 'all' if kind == 'rays' else 'none' if any(dopplers) else 'part' }
-   id: sample_rate
    label: Sample Rate (Hz)
    category: Wideband
    dtype: real
    default: '0'
    hide: ${ 'none' if kind == 'cdl' or carrier else 'part' }
-   id: step_s
    label: Time Step (s)
    category: Advanced
    dtype: real
    default: '0'
    hide: ${ 'part' if kind == 'rays' and sample_rate else 'all' }
-   id: interferers_deg
    label: Interferers (°)
    category: Interferers
    dtype: real_vector
    hide: ${ 'none' if len(interferers_deg) else 'part' }
-   id: interferers_db
    label: Interferer Powers (dB)
    category: Interferers
    dtype: real_vector
    default: '0'
    hide: ${ 'none' if len(interferers_deg) else 'part' }
-   id: blockages
    label: Blockages
    category: Blockage
    dtype: raw
    default: '[]'
    hide: ${ 'none' if blockages else 'part' }
-   id: blockage_rate
    label: Blockage Rate (per sample)
    category: Blockage
    dtype: real
    default: '0'
    hide: ${ 'none' if blockage_rate else 'part' }
-   id: blockage_length
    label: Blockage Length (samples)
    category: Blockage
    dtype: int
    default: '100000'
    hide: ${ 'none' if blockage_rate else 'all' }
-   id: ramp
    label: Ramp (samples)
    category: Blockage
    dtype: int
    default: '4096'
    hide: part
-   id: elevations_deg
    label: Elevations (°)
    category: Elevation
    dtype: real_vector
    default: '0'
    hide: ${ 'all' if kind == 'rays' else 'none' if any(elevations_deg) else 'part' }
-   id: elevation_spread_deg
    label: Elevation Range (±°)
    category: Elevation
    dtype: real
    default: '0'
    hide: ${ 'all' if kind == 'rays' else 'none' if elevation_spread_deg else 'part' }
-   id: elevation_drift_deg
    label: Elevation Drift (°/frame)
    category: Elevation
    dtype: real_vector
    default: '0'
    hide: ${ 'all' if kind == 'rays' else 'none' if any(elevation_drift_deg) else 'part' }
-   id: interferer_elevations_deg
    label: Interferer Elevations (°)
    category: Interferers
    dtype: real_vector
    default: '0'
    hide: part
-   id: phase_has_delay
    label: Phases Include Delay
    category: Advanced
    dtype: enum
    default: None
    options: [None, 'True', 'False']
    option_labels: [Auto, 'Yes', 'No']
    hide: ${ 'part' if kind == 'rays' else 'all' }
-   id: channel
    label: CDL Model
    dtype: enum
    default: cdl-b
    options: [cdl-a, cdl-b, cdl-c, cdl-d, cdl-e]
    option_labels: [CDL-A, CDL-B, CDL-C, CDL-D, CDL-E]
    hide: ${ 'none' if kind == 'cdl' else 'all' }
-   id: turn_deg
    label: Turn (°)
    dtype: real
    default: '0'
    hide: ${ 'none' if kind == 'cdl' else 'all' }
-   id: delay_spread
    label: Delay Spread (s)
    category: Wideband
    dtype: real
    default: 100e-9
    hide: ${ 'none' if kind == 'cdl' and sample_rate else 'all' }
-   id: carrier
    label: Carrier (Hz)
    category: Wideband
    dtype: real
    default: '0'
    hide: ${ 'none' if carrier else 'part' }
-   id: speed
    label: Speed (m/s)
    category: Wideband
    dtype: real
    default: '0'
    hide: ${ 'all' if kind == 'rays' else 'none' if speed else 'part' }
-   id: ranges
    label: Ranges (wavelengths)
    category: Near Field
    dtype: real_vector
    hide: ${ 'all' if kind == 'rays' else 'none' if len(ranges) else 'part' }
-   id: walk_to
    label: Walk To
    category: Near Field
    dtype: raw
    default: '[]'
    hide: ${ 'all' if kind == 'rays' else 'none' if walk_to else 'part' }
-   id: walk_frames
    label: Walk Length (frames)
    category: Near Field
    dtype: int
    default: '100'
    hide: ${ 'none' if walk_to else 'all' }
-   id: element_pattern
    label: Element Pattern
    category: Antennas
    dtype: enum
    default: auto
    options: [auto, isotropic, '38.901']
    option_labels: [Auto, Isotropic, 3GPP sector]
    hide: part
-   id: slants_deg
    label: Element Slants (°)
    category: Antennas
    dtype: real_vector
    hide: ${ 'none' if len(slants_deg) else 'part' }
-   id: polarisations_deg
    label: Path Polarisations (°)
    category: Antennas
    dtype: real_vector
    default: '0'
    hide: ${ 'all' if kind == 'rays' else 'none' if any(polarisations_deg) else 'part' }
-   id: variable
    label: Variable
    category: Advanced
    dtype: string
    hide: ${ 'part' if kind == 'rays' else 'all' }
-   id: array_at
    label: Array At
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, receiver, transmitter]
    option_labels: [Auto, Receiver, Transmitter]
    hide: ${ 'part' if kind == 'rays' else 'all' }
-   id: matrix
    label: Matrix Holds
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, subcarriers, ascending, taps]
    option_labels: [Auto, Subcarriers in FFT order, Ascending subcarriers, Taps]
    hide: ${ 'part' if kind == 'rays' else 'all' }

value: |-
    ${ issac.Scene(paths=paths, fading=fading, interferers_deg=interferers_deg,
           interferers_db=interferers_db, blockages=blockages or None, blockage_rate=blockage_rate,
           blockage_length=blockage_length, ramp=ramp,
           interferer_elevations_deg=interferer_elevations_deg, sample_rate=sample_rate,
           frequency=carrier, slants_deg=slants_deg,
           element_pattern=None if element_pattern == 'auto' else str(element_pattern), **(
           dict(rays=issac.load_ray_paths(path, link,
               boresight_deg=boresight_deg, frequency=frequency, step_s=step_s, variable=variable,
               array_at=str(array_at).replace('auto', ''), matrix=str(matrix).replace('auto', ''),
               phase_has_delay={'True': True, 'False': False}.get(str(phase_has_delay))))
           if kind == 'rays' else
           dict(angles_deg={'given': angles_deg, 'cdl': turn_deg}.get(str(kind)),
               gains=None if kind == 'cdl' else gains, channel=channel if kind == 'cdl' else None,
               delay_spread=delay_spread if kind == 'cdl' and sample_rate else None, speed=speed,
               ranges=ranges, walk_to=walk_to, walk_frames=walk_frames,
               polarisations_deg=polarisations_deg, delays=delays,
               dopplers=dopplers, redraw=redraw and kind == 'random', drift_deg=drift_deg,
               spread_deg=spread_deg, elevations_deg=elevations_deg,
               elevation_spread_deg=elevation_spread_deg,
               elevation_drift_deg=elevation_drift_deg))) }

asserts:
- ${ kind != 'given' or len(angles_deg) >= 1 }
- "${ kind != 'given' or len(gains) in (0, len(angles_deg))  # Give one of Gains for each of Angles, or none. }"
- "${ kind != 'random' or len(gains) in (0, paths)  # Give one of Gains for each of Paths, or none. }"

templates:
    imports: from gnuradio import issac
    var_make: |-
        self.${id} = ${id} = issac.Scene(
        % if kind == 'given':
            angles_deg=(${angles_deg}),
        % else:
            paths=${paths},
        % endif
        % if kind == 'random':
            redraw=${redraw},
        % endif
        % if kind == 'rays':
            rays=issac.load_ray_paths(
                ${path}, ${link}, boresight_deg=${boresight_deg}, frequency=${frequency},
                step_s=${step_s}, phase_has_delay=${phase_has_delay}, variable=${variable},
                array_at='${str(array_at).replace('auto', '')}',
                matrix='${str(matrix).replace('auto', '')}'),
        % else:
          % if kind == 'cdl':
            channel='${channel}',
            angles_deg=(${turn_deg}),
            delay_spread=(${delay_spread}) if (${sample_rate}) else None,
          % else:
            gains=(${gains}),
          % endif
            speed=${speed},
            ranges=(${ranges}),
            walk_to=(${walk_to}),
            walk_frames=${walk_frames},
            polarisations_deg=(${polarisations_deg}),
            drift_deg=(${drift_deg}),
            spread_deg=${spread_deg},
            delays=(${delays}),
            dopplers=(${dopplers}),
            elevations_deg=(${elevations_deg}),
            elevation_spread_deg=${elevation_spread_deg},
            elevation_drift_deg=(${elevation_drift_deg}),
        % endif
        % if element_pattern != 'auto':
            element_pattern='${element_pattern}',
        % endif
            sample_rate=${sample_rate},
            frequency=${carrier},
            slants_deg=(${slants_deg}),
            interferers_deg=(${interferers_deg}),
            interferers_db=(${interferers_db}),
            interferer_elevations_deg=(${interferer_elevations_deg}),
            blockages=(${blockages or None}),
            blockage_rate=${blockage_rate},
            blockage_length=${blockage_length},
            ramp=${ramp},
            fading='${fading}')
    callbacks:
    # If the callback named the scene outright, Companion would make its setter call itself.
    - self.set_${id}(getattr(self, '${id}').moved_to((${angles_deg if kind == 'given' else turn_deg if kind == 'cdl' else ''}), (${elevations_deg})))

documentation: |-
    The simulated paths between the transmitter and the array, and what disturbs them. Other \
    blocks refer to it by its ID, and expect `scene` unless told otherwise.

    Parameters
    • Angles From: a random draw, a list, a file with a time step for each frame, or a \
    clustered delay line of 3GPP TR 38.901, seen at the base station.
    • Angles (°): one for each path. Put sliders in the list to move the paths while running.
    • File: from Sionna RT, DeepMIMO, QuaDRiGa or NIST's Q-D software, a CSV list of paths, or a \
    matrix such as measured CSI.
    • Variable, Array At, Matrix Holds: which array of the file to read, which end of its link the \
    array is at, and what a matrix's second axis is. They are detected if left alone.
    • Link: which of the file's links, from 0.
    • Boresight (°): the azimuth that the array faces, in the file's terms.
    • File's Carrier (Hz): turns a NIST file's delays into phases, and metres into wavelengths.
    • Paths: how many to draw. With a file or a CDL, how many of the strongest appear among \
    the true angles.
    • Gains: complex, one for each path. Left empty, they are drawn from CN(0, 1).
    • Fading: how often the gains are drawn anew, with Gains as their RMS values.
    • Drift (°/frame): how fast all paths, or each, move.
    • Angle Range (±°): random angles lie within it, and drifting ones turn back at its edge.
    • Delays (samples): for all paths, or each. They need not be whole.
    • Dopplers (cycles/sample): for all paths, or each.
    • CDL Model: A to C have no line of sight. An element gets a mean power of 1.
    • Turn (°): moves all of a CDL's clusters by this angle. It may be a slider.
    • Sample Rate (Hz): gives a CDL and a file's paths their delays; 0 gives none.
    • Delay Spread (s): the CDL's RMS delay spread.
    • Carrier (Hz): with it and the sample rate, the array squints. 0 is a narrowband array.
    • Speed (m/s): the user's, which gives Doppler shifts. It needs the carrier and the sample rate.
    • Ranges (wavelengths): from the array's centre, for all paths or each. Empty is far away.
    • Walk To: an (angle, range) for each path, such as [(40, 150)]. The source walks there from \
    its angle and range in a straight line, within Walk Length frames, and back.
    • Element Pattern: Auto is the standard's sector element for a CDL, and else isotropic.
    • Element Slants (°): polarisations from the vertical, repeated along the elements: 45, -45.
    • Path Polarisations (°): for all paths or each; with a CDL, of the user's antenna.
    • Time Step (s): between the file's steps. With it and the sample rate, each path gets the \
    Doppler shift that the change in its delay implies.
    • Phases Include Delay: whether the file's phases include each delay's phase, as they do with \
    enablePhaseOutput.
    • Interferers (°): the angles of other transmitters, which send random QPSK in the frame's \
    pulses.
    • Elevations (°): for all paths, or each. The angles are then azimuths.
    • Elevation Range (±°): random paths lie within it around Elevations, and drifting ones turn \
    back at its edge.
    • Elevation Drift (°/frame): how fast all paths, or each, rise.
    • Interferer Elevations (°): for all interferers, or each.
    • Interferer Powers (dB): for all, or each, over that of a path of unit gain.
    • Blockages: a list of (path, start, stop), in samples, with paths counted from 0. \
    [(2, 0, 50e3), (0, 80e3, float('inf'))] has path 2 appear, and then path 0 go for good.
    • Blockage Rate (per sample): further blockages of each path, at random times.
    • Blockage Length (samples): of each random blockage.
    • Ramp (samples): how long a path takes to fade, and to return. It also holds for the \
    channel's Blocked Paths.

file_format: 1
