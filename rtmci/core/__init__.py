"""Plain data shared by every stage: signal, markers, electrodes, caps, results, errors."""
