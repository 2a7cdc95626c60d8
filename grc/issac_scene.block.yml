id: issac_scene
label: Scene
category: '[ISSAC]/Variables'
flags: [python, show_id, not_dsp, disable_bypass]

parameters:
-   id: kind
    label: Angles From
    dtype: enum
    default: random
    options: [random, given, rays]
    option_labels: [Random draw, A list, NIST Q-D file]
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
    label: Carrier (Hz)
    category: Advanced
    dtype: real
    default: 60e9
    hide: ${ 'part' if kind == 'rays' else 'all' }
-   id: paths
    label: Paths
    dtype: int
    default: '4'
    hide: ${ 'none' if kind != 'given' else 'all' }
-   id: gains
    label: Gains
    dtype: complex_vector
    hide: ${ 'all' if kind == 'rays' else 'none' if len(gains) else 'part' }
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
    category: Advanced
    dtype: real
    default: '0'
    hide: ${ 'part' if kind == 'rays' else 'all' }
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

value: |-
    ${ issac.Scene(paths=paths, fading=fading, interferers_deg=interferers_deg,
           interferers_db=interferers_db, blockages=blockages or None, blockage_rate=blockage_rate,
           blockage_length=blockage_length, ramp=ramp,
           interferer_elevations_deg=interferer_elevations_deg, **(
           dict(sample_rate=sample_rate, rays=issac.load_ray_paths(path, link,
               boresight_deg=boresight_deg, frequency=frequency, step_s=step_s,
               phase_has_delay={'True': True, 'False': False}.get(str(phase_has_delay))))
           if kind == 'rays' else
           dict(angles_deg=angles_deg if kind == 'given' else None, gains=gains, delays=delays,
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
                step_s=${step_s}, phase_has_delay=${phase_has_delay}),
            sample_rate=${sample_rate},
        % else:
            gains=(${gains}),
            drift_deg=(${drift_deg}),
            spread_deg=${spread_deg},
            delays=(${delays}),
            dopplers=(${dopplers}),
            elevations_deg=(${elevations_deg}),
            elevation_spread_deg=${elevation_spread_deg},
            elevation_drift_deg=(${elevation_drift_deg}),
        % endif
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
    - self.set_${id}(getattr(self, '${id}').moved_to((${angles_deg if kind == 'given' else ''}), (${elevations_deg})))

documentation: |-
    The simulated paths between the transmitter and the array, and what disturbs them. Other \
    blocks refer to it by its ID, and expect `scene` unless told otherwise.

    Parameters
    • Angles From: a random draw, a list, or a ray tracer's file with a time step for each frame.
    • Angles (°): one for each path. Put sliders in the list to move the paths while running.
    • File: qdOutput.json from NIST's Q-D software.
    • Link: which of the file's links, from 0.
    • Boresight (°): the azimuth that the array faces, in the file's terms.
    • Carrier (Hz): turns the file's delays into phases.
    • Paths: how many to draw. With a file, how many of the strongest appear among the true \
    angles.
    • Gains: complex, one for each path. Left empty, they are drawn from CN(0, 1).
    • Fading: how often the gains are drawn anew, with Gains as their RMS values.
    • Drift (°/frame): how fast all paths, or each, move.
    • Angle Range (±°): random angles lie within it, and drifting ones turn back at its edge.
    • Delays (samples): for all paths, or each. They need not be whole.
    • Dopplers (cycles/sample): for all paths, or each.
    • Sample Rate (Hz): gives a file's paths their delays, after the first one's; 0 gives none.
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
