// Two variances that are near 0 together.
//
// There a variance's end depends on every wiggle of its Brownian path, so two variances whose
// motions are nearly the same still part. A step that reads two normals of each motion keeps them
// too close. It is mended by correlating the motions' trends less than their increments, which
// changes no asset's own law, and does nothing far from 0, where a step hardly reads the trend.
#pragma once

namespace heston_rg::detail {

/// The degrees of freedom of two variances, and the correlation of their Brownian motions.
struct Corner {
  double first_degrees{};
  double second_degrees{};
  double correlation{};

  /// The factor on the correlation of the two assets' trends.
  [[nodiscard]] double trend_share() const;
  /// The weak order of a plain step's error while both variances are near 0.
  [[nodiscard]] double order() const;
};

}  // namespace heston_rg::detail
