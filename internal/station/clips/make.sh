#!/bin/sh
# Makes the station's clips. Each lasts 8 s, which is a whole number of both
# video and AAC frames, and the video has a key frame every second.
set -eu
cd "$(dirname "$0")"

mp4="-map_metadata -1 -fflags +bitexact -movflags empty_moov+default_base_moof+negative_cts_offsets -frag_duration 60000000"

# video FILE SOURCE BITRATE
video() {
	ffmpeg -v error -y -f lavfi -i "$2" -frames:v 240 -pix_fmt yuv420p \
		-c:v libx264 -preset veryslow -profile:v main -refs 3 -bf 2 -g 30 -sc_threshold 0 \
		-b:v "$3" -maxrate "$3" -bufsize "$3" $mp4 "$1"
}

# audio FILE EXPRESSION
audio() {
	ffmpeg -v error -y -f lavfi -i "aevalsrc='$2':s=48000:c=stereo" -frames:a 375 -c:a aac -b:a 32k $mp4 "$1"
}

video pattern.mp4 "testsrc2=s=640x360:r=30" 400k
video fractal.mp4 "mandelbrot=s=640x360:r=30:end_scale=0.02:end_pts=240" 450k
video life.mp4 "life=s=120x68:r=30:seed=3:ratio=0.3:mold=24:life_color=#7ee0ff:death_color=#10203c:mold_color=#060a14,scale=480:272:flags=neighbor" 350k

# A soft note each second, rising in one clip and falling in the other.
audio rising.mp4 "0.15*sin(2*PI*262*pow(2,floor(mod(t,4))/3)*t)*exp(-5*mod(t,1))"
audio falling.mp4 "0.15*sin(2*PI*523*pow(2,-floor(mod(t,4))/4)*t)*exp(-5*mod(t,1))"
