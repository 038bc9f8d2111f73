"""Plans that set each release: the exact programme, DP, SDP, and storage against yield."""
