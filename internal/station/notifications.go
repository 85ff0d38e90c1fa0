package station

import (
	"fmt"
	"math"
	"net/netip"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/fdt"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/notif"
	"github.com/atsc3gw/atsc3gw/internal/wire/ntp"
	"github.com/atsc3gw/atsc3gw/internal/wire/rtp"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

const (
	// Each round has one notification over FLUTE and one over RTP, which are launched this far into it.
	roundSeconds = 300
	fluteLaunch  = 90
	rtpLaunch    = 120

	noticeType        = 200
	noticeRate        = 1000
	noticePayloadType = 100
)

var (
	fluteChannel = notif.Channel{Dst: netip.MustParseAddrPort("239.255.30.20:5020"), TSI: 7}
	rtpStream    = netip.MustParseAddrPort("239.255.30.21:5022")
	rtpSession   = fmt.Appendf(nil,
		"v=0\r\no=- 0 0 IN IP4 %v\r\ns=Notifications\r\nc=IN IP4 %v/1\r\nt=0 0\r\nm=application %d RTP/AVP %d\r\n"+
			"a=rtpmap:%[4]d NOTIF/%d\r\na=label:1\r\n",
		sourceAddress, rtpStream.Addr(), rtpStream.Port(), noticePayloadType, noticeRate)
)

// notifications returns the DVB flows of one second (ETSI TS 102 832).
func notifications(start, second int64) []packetFlow {
	if (second-start)%carouselSeconds != 0 {
		return nil
	}

	round := (second - start) / roundSeconds
	began := start + round*roundSeconds
	version := uint32(round % 256)
	overFLUTE := notice(1, version, "This notification came over FLUTE.")
	overFLUTE.Fields[notif.Launch] = ntp.Seconds(time.Unix(began+fluteLaunch, 0))
	return append([]packetFlow{
		fluteFlow(notif.Channel{Dst: notif.Bootstrap, TSI: 1}, 0, nil, mime.File{
			Location: "access",
			Type:     notif.TypeAccess,
			Data:     notif.MarshalAccess(sourceAddress, fluteChannel),
		}),
		fluteFlow(fluteChannel, version, &overFLUTE.Description,
			mime.File{
				Location: "init.xml",
				Type:     notif.TypeInit,
				Data:     notif.MarshalTimers(noticeType, 10*time.Second, roundSeconds*time.Second),
			},
			mime.File{Location: "stream.sdp", Type: "application/sdp", Data: rtpSession},
			mime.File{Location: "notice", Type: notif.TypeContainer, Data: mime.MarshalPackage(notif.Pack(overFLUTE))}),
	}, rtpFlows(notice(2, version, "This notification came over RTP."), second, began+rtpLaunch)...)
}

func notice(id, version uint32, text string) notif.Message {
	return notif.Message{
		Description: notif.Description{
			Fields:  notif.Fields{notif.Type: noticeType, notif.ID: id, notif.Version: version},
			Payload: "text",
		},
		Parts: []mime.File{{Location: "text", Type: "text/plain", Data: []byte(text)}},
	}
}

// fluteFlow sends some files behind their FDT. The description, if any, goes into the entry of the last
// file.
func fluteFlow(c notif.Channel, version uint32, description *notif.Description, files ...mime.File) packetFlow {
	const (
		symbolSize   = 500
		blockSymbols = 2
		gzipped      = 3
	)

	table := xmldoc.New("FDT-Instance", fdt.Namespace).
		Set("xmlns:notif", notif.NamespaceFDT).
		Set("Expires", uint32(math.MaxUint32))
	f := packetFlow{dst: c.Dst}
	p := lct.FLUTE{Packet: lct.Packet{TSI: uint32(c.TSI)}, Instance: version, Encoding: gzipped}
	for i, file := range files {
		p.TOI = version*uint32(len(files)) + uint32(i) + 1
		entry := table.Add("File").
			Set("TOI", p.TOI).
			Set("Content-Location", file.Location).
			Set("Content-Type", file.Type).
			Set("Content-Length", len(file.Data))

		f.packets = append(f.packets, p.Packets(file.Data, symbolSize, blockSymbols)...)
		if description != nil && i == len(files)-1 {
			description.Fill(entry.Add("notif:NotificationMessageDescription"), "notif:")
		}
	}

	p.TOI = 0
	f.packets = append(p.Packets(gz.Deflate(table.Document()), symbolSize, blockSymbols), f.packets...)
	return f
}

// rtpFlows sends a message gzipped and in two fragments, and a sender report.
func rtpFlows(m notif.Message, second, launch int64) []packetFlow {
	const ssrc = 0x30003000
	data := gz.Deflate(mime.MarshalPackage(notif.Pack(m)))
	f := packetFlow{dst: rtpStream}
	m.Fields[notif.Launch] = uint32(launch * noticeRate)
	for i, part := range []notif.Payload{
		{Part: notif.First, Data: data[:len(data)/2]},
		{Part: notif.Last, Data: data[len(data)/2:]},
	} {
		part.Description = m.Description
		part.Format = notif.FormatContainer
		part.Compressed = true
		p := rtp.Packet{
			Type:      noticePayloadType,
			Sequence:  uint16(second) + uint16(i),
			Timestamp: uint32(second * noticeRate),
			SSRC:      ssrc,
			Payload:   part.Marshal(),
		}

		f.packets = append(f.packets, p.Marshal())
	}

	report := rtp.SenderReport{SSRC: ssrc, Time: time.Unix(second, 0), Timestamp: uint32(second * noticeRate)}
	return []packetFlow{
		{dst: netip.AddrPortFrom(rtpStream.Addr(), rtpStream.Port()+1), packets: [][]byte{report.Marshal()}},
		f,
	}
}
