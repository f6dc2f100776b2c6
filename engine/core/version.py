"""The release, which reports state and a cluster's workers must share."""

VERSION = "0.1.0"
