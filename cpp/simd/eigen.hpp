// The one place that includes Eigen for the detectors.
#pragma once

#include <Eigen/Core>
