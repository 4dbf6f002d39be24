// The tuned constants of the scene, in metres, seconds and radians. Most are facts of people and of
// vehicles. bench/scene.py measures the scenes that they must serve.
#pragma once

#include <numbers>

namespace hlvm::scene {

using std::numbers::pi;
inline constexpr double degree = pi / 180;
// In variances. A normal density is taken for zero beyond it.
inline constexpr double farthest = 36;

// Points

// The errors of a point cloud that states none, as a radar's chip gives it.
inline constexpr double usual_range_std = 0.05, usual_rate_std = 0.05;
inline constexpr double usual_angle_std = 1.5 * degree;
// Stated errors are those of noise. No real reflector or array is better than these.
inline constexpr double least_place_std = 0.015, least_rate_std = 0.01;
inline constexpr double least_angle_std = 0.3 * degree;
// Reflectors 3 bins apart have less blur than this, and 19 in 20 of a body's peaks have more.
inline constexpr double sharp_blur = 0.03;

// Bodies

// The parts of a person lie this close, in place and in speed.
inline constexpr double person_size = 0.5, person_rates = 0.3;
// What is faster than a run is a vehicle. The largest are lorries.
inline constexpr double vehicle_speed = 3.5, vehicle_width = 2.6, vehicle_length = 19;
inline constexpr double walking_speed = 2.2, fastest_speed = 70;
// The reflectors of a vehicle lie up to a car's length apart. Slow vehicles follow one another more
// closely than that, but leave this much room and this much time.
inline constexpr double car_length = 5, least_gap = 1, least_headway = 0.35;
// Over several frames, two echoes at one speed are a lorry if no driver would follow so closely.
inline constexpr double trailer_length = 12, usual_headway = 1;

// Among more movers than this, a few fit a vehicle or a ghost's path by chance.
inline constexpr int crowd = 8;

// The radar's own velocity

// Braking on a dry road, and so the most by which the velocity changes in a second.
inline constexpr double hardest_braking = 8;
// A velocity is remembered for this long after the points last told it.
inline constexpr double velocity_memory = 1;
// Points count as one witness within a patch this wide, which grows by this share of its range.
inline constexpr double patch_size = 1, patch_growth = 0.1;
// With half of the points static, all of these pairs miss them in one frame of 10,000.
inline constexpr int velocity_trials = 32;
// The log of the odds by which the points must show that a radar has begun to move.
inline constexpr double motion_evidence = 6;
// The world fills this many sectors of this width, or else more room than as many vehicles.
inline constexpr int world_sectors = 4;
inline constexpr double sector_width = 5 * degree;
// Nearer echoes may be of what carries the radar.
inline constexpr double own_body = 0.5;
// A line of antennas cannot see that a point is raised, so it reads slow. Most lie within the first
// height of the radar, and nearly all within the second and within the antennas' beam.
inline constexpr double usual_height = 1, most_height = 3, most_elevation = 15 * degree;
// A point moves if it is off a static one by this many errors, and by this speed and this share of
// the radar's own. A static echo that returns by way of a rail or the road is off by up to that
// share.
inline constexpr double moving_errors = 4, slowest_mover = 0.1, multipath_share = 0.025;
// A component with a greater error is not known.
inline constexpr double most_velocity_std = 1;

// Objects

// The peaks of a body lie up to this many of their own extents apart.
inline constexpr double peak_spacing = 1.3;
// The points of a vehicle fit one velocity to within this, beyond their errors.
inline constexpr double rigid_rates = 0.15;
// Any two points fit some velocity, and three often do. At a walk a vehicle needs more again.
inline constexpr int rigid_points = 4, slow_rigid_points = 6;
// The log of the odds that a heading of its own must win, of which one point is sure to give some.
inline constexpr double heading_evidence = 5;
// The share of a vehicle's strong points that do not move with it.
inline constexpr double wheel_share = 0.2;
// Limbs and wheels are this much weaker than their body, and move at up to this times its speed.
inline constexpr double limb_share = 0.1, limb_speed = 3;
// An object's extent is that within this share of its strongest point's power.
inline constexpr double extent_share = 0.01;

// Ghosts

// How far a ghost lies from where its path puts it, beyond its errors. The range allows for the
// delay within a radar that was not calibrated.
inline constexpr double path_range = 0.12, path_rate = 0.1, path_angle = 3 * degree;
// A path that leaves in one direction and returns from another is read this far from either.
inline constexpr double mixed_path_angle = 12 * degree;
// Each bounce keeps at most this share of the power.
inline constexpr double bounce_share = 0.4;
// What lies behind a mover, and this far below it at equal range, is its echo by way of something.
// Two like bodies fade so far apart in 3 frames of 100.
inline constexpr double shadow_share = 0.03;
// A ghost's path is at most this much longer.
inline constexpr double most_detour = 15;
// A wall is this many static points within this distance of a line, over this length of it.
inline constexpr int wall_points = 4;
inline constexpr double wall_thickness = 0.25, wall_length = 8;

// Tracks

// The variance that a velocity gains in a second of steady going.
inline constexpr double cruise_noise = 0.3;
// People swerve, start and stop about this often in a second, and by about this speed.
inline constexpr double swerve_rate = 0.3, swerve_speed = 1.5;
// The share of frames in which an echo comes from a far part of a body, or from a limb.
inline constexpr double glint_share = 0.05;
// A thing in view gives a point in this share of frames.
inline constexpr double detection_chance = 0.85;
// The points of one body share their errors, so they count as no more than this many.
inline constexpr double most_independent = 3;
// A track's extent and other habits are those of about this long.
inline constexpr double habit_memory = 2;
// A track is believed after this many frames and echoes, this long, and this log of the odds
// against strays.
inline constexpr int confirming_hits = 3, confirming_echoes = 4;
inline constexpr double confirming_time = 0.15, confirming_score = 12;
// Echoes without motion of their own crowd where others flicker, so none gives better odds than
// this.
inline constexpr double most_static_odds = 8;
// An echo with more than this share of a track's usual power is no limb of it.
inline constexpr double part_share = 0.5;
// It must have gone this far, and this many errors if it has no range rate to show for it.
inline constexpr double least_travel = 0.12, travel_errors = 6;
// A track that has not moved in this long is given up.
inline constexpr double trial_time = 2.5;
// An unseen track is listed for the first time, and can be taken up again until the second. One
// that had stopped is kept for the third, since what removes static echoes removes its own.
inline constexpr double coasting_time = 1, hidden_time = 3, standing_time = 10;
// Few radars see farther to the side. One that does has points there to show it.
inline constexpr double usual_view = 60 * degree;
// Below this speed a thing is coming to a stop.
inline constexpr double stopping_speed = 0.45;
// The map of static echoes, and the count of strays, forget in this time.
inline constexpr double fixture_memory = 10;
// However clean the frames so far, the next may have this many strays.
inline constexpr double least_strays = 0.1;
// The variance that the radar's rate of turn gains in a second.
inline constexpr double turning_noise = 0.1;

}  // namespace hlvm::scene
