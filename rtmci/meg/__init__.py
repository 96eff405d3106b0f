"""From MEG sensors to ten cortical regions, for the wavelet method."""
