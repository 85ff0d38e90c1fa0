#!/bin/sh
# Installs Firefox and WebKitGTK, with a screen and the decoders that WebKit takes from GStreamer.
libraries=/usr/lib/$(gcc -print-multiarch)
exec "$(dirname "$0")/install-packages.sh" \
	firefox-esr:firefox-esr \
	WebKitWebDriver:webkit2gtk-driver \
	Xvfb:xvfb \
	xauth:xauth \
	"$libraries/dri/swrast_dri.so:libgl1-mesa-dri" \
	"$libraries/gstreamer-1.0/libgstlibav.so:gstreamer1.0-libav" \
	"$libraries/gstreamer-1.0/libgstopengl.so:gstreamer1.0-gl" \
	"$libraries/gstreamer-1.0/libgstplayback.so:gstreamer1.0-plugins-base" \
	"$libraries/gstreamer-1.0/libgstisomp4.so:gstreamer1.0-plugins-good" \
	"$libraries/gstreamer-1.0/libgstvideoparsersbad.so:gstreamer1.0-plugins-bad"
