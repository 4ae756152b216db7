"""Problems of any size, cut into subproblems that fit the device."""
