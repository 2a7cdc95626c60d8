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
    dtype: int
    default: '0'
    hide: ${ 'part' if kind == 'rays' else 'all' }
-   id: boresight_deg
    label: Boresight (°)
    dtype: real
    default: '0'
    hide: ${ 'part' if kind == 'rays' else 'all' }
-   id: frequency
    label: Carrier (Hz)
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
    label: Spread (±°)
    dtype: real
    default: '60'
    hide: ${ 'part' if kind == 'random' or (kind == 'given' and any(drift_deg)) else 'all' }

value: |-
    ${ (issac.Scene(paths=paths, fading=fading, rays=issac.load_ray_paths(
           path, link, boresight_deg=boresight_deg, frequency=frequency)) if kind == 'rays' else
       issac.Scene(angles_deg if kind == 'given' else None, gains, paths=paths, fading=fading,
           redraw=redraw and kind == 'random', drift_deg=drift_deg, spread_deg=spread_deg)) }

asserts:
- ${ kind != 'given' or len(angles_deg) >= 1 }
- ${ kind != 'given' or len(gains) in (0, len(angles_deg)) }
- ${ kind != 'random' or len(gains) in (0, paths) }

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
                ${path}, ${link}, boresight_deg=${boresight_deg}, frequency=${frequency}),
        % else:
            gains=(${gains}),
            drift_deg=(${drift_deg}),
            spread_deg=${spread_deg},
        % endif
            fading='${fading}')
    callbacks:
    # If the callback named the scene outright, Companion would make its setter call itself.
    - self.set_${id}(getattr(self, '${id}').moved_to((${angles_deg if kind == 'given' else ''})))

documentation: |-
    The simulated paths between the transmitter and the array. Other blocks refer to it by its \
    ID, and expect `scene` unless told otherwise.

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
    • Spread (±°): random angles lie within it, and drifting ones turn back at its edge.

file_format: 1
