// Command ac4standin is an ffmpeg that decodes the made-up AC-4 of broadcast.AC4Clip. Like the real decoder, it gives
// nothing before an I-frame. It unwraps the frames, and leaves the rest to the ffmpeg on the PATH.
package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

// The table of contents that broadcast.AC4Clip puts before each frame.
const (
	contentsSize = 3
	iFrameBit    = 0x20
)

func main() {
	args := os.Args[1:]
	if slices.Contains(args, "-decoders") {
		fmt.Println(" A....D ac4")
	}

	ffmpeg := exec.Command("ffmpeg", args...) //nolint:noctx // it ends when its input does
	ffmpeg.Stdout = os.Stdout
	ffmpeg.Stderr = os.Stderr
	input, err := ffmpeg.StdinPipe()
	if err != nil {
		log.Fatal(err)
	}

	go func() {
		defer input.Close()
		unwrap(input, os.Stdin)
	}()

	if err := ffmpeg.Run(); err != nil {
		log.Fatal(err)
	}
}

func unwrap(out io.Writer, in io.Reader) {
	header := readThrough(in, "moov")
	init, err := bmff.ParseInit(header)
	if err != nil || init.Format != "ac-4" {
		_, _ = io.Copy(out, io.MultiReader(bytes.NewReader(header), in))
		return
	}

	_, _ = out.Write(bytes.Replace(header, []byte("ac-4"), []byte("ec-3"), 1))

	hadIFrame := false
	for data := readThrough(in, "mdat"); data != nil; data = readThrough(in, "mdat") {
		fragments, _ := init.ParseSegment(data, 0)
		for _, f := range fragments {
			at := f.DecodeTime
			for _, frame := range f.Samples {
				hadIFrame = hadIFrame || frame.Data[contentsSize-1]&iFrameBit != 0
				frame.Data = frame.Data[contentsSize:]
				frame.Size = uint32(len(frame.Data))
				if hadIFrame {
					_, _ = out.Write(
						bmff.Segment{{DecodeTime: at, Samples: []bmff.Sample{frame}}}.Marshal(init.TrackID),
					)
				}

				at += uint64(frame.Duration)
			}
		}
	}
}

// readThrough returns the boxes up to and with one of some type, or nil at the end.
func readThrough(in io.Reader, kind string) (boxes []byte) {
	for {
		head := make([]byte, 8)
		if _, err := io.ReadFull(in, head); err != nil {
			return nil
		}

		body := make([]byte, binary.BigEndian.Uint32(head)-8)
		if _, err := io.ReadFull(in, body); err != nil {
			return nil
		}

		boxes = slices.Concat(boxes, head, body)
		if string(head[4:]) == kind {
			return boxes
		}
	}
}
