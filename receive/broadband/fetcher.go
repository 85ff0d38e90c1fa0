package broadband

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/ingest/fetch"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
	"github.com/atsc3gw/atsc3gw/receive"
	"github.com/atsc3gw/atsc3gw/receive/internal/delivery"
)

const (
	// Signaling is fetched at most and at least this often.
	minRefresh      = 2 * time.Second
	maxRefresh      = 10 * time.Minute
	maxQueuedEvents = 64
)

// serviceFetcher fetches all that one service has on the internet. Only its guide and its WebSocket have
// goroutines of their own.
type serviceFetcher struct {
	*manager
	id      media.ServiceID
	service *cache.Service
	sink    receive.Sink
	aired   cache.Aired

	fetched delivery.Fragments
	// hasUnchecked is true if any of those came outside strict mode.
	hasUnchecked bool
	// aei is an AEI whose events are yet to be handed on, or nil.
	aei     []byte
	nextURL string
	askedAt time.Time
	dueAt   time.Time

	notifications chan []byte
	stopListening func()
	media         mediaState
}

func newServiceFetcher(m *manager, id media.ServiceID, service *cache.Service) *serviceFetcher {
	return &serviceFetcher{
		manager:       m,
		id:            id,
		service:       service,
		sink:          m.NewSink(),
		notifications: make(chan []byte, maxQueuedEvents),
	}
}

func (f *serviceFetcher) run(ctx context.Context) {
	defer f.sink.RemoveService(f.id)
	timer := f.Clock.After(0)
	for {
		select {
		case <-ctx.Done():
			return
		case frame := <-f.notifications:
			f.count(ctx, f.addNotification(frame))
		case <-timer:
			f.step(ctx)
			timer = f.Clock.After(stepInterval)
		}
	}
}

func (f *serviceFetcher) step(ctx context.Context) {
	f.aired = f.service.Aired()
	f.dropUnchecked()
	if f.needsSignaling() {
		f.count(ctx, f.fetchSignaling(ctx))
	}

	f.chooseRepresentations()
	described := media.Service{ID: f.id, Entry: f.aired.Entry, Fragments: f.fetched.Current}
	if len(f.media.choices) > 0 {
		described.Stage = media.StageBroadband
	}

	f.sink.UpdateService(&described)
	f.followEvents(ctx)
	address := f.url(lls.URLGuide)
	if address != "" && f.claimGuide(fmt.Sprint(f.id.BSID, address)) {
		f.running.Go(func() { f.fetchGuide(ctx, address) })
	}

	f.fetchMedia(ctx)
}

func (f *serviceFetcher) count(ctx context.Context, err error) {
	if err != nil && ctx.Err() == nil && !errors.Is(err, fetch.ErrOff) {
		f.Fault(fault.Broadband, err)
	}
}

func (f *serviceFetcher) url(kind uint8) string {
	for _, u := range f.aired.Entry.URLs {
		if u.Type == kind {
			return u.URL
		}
	}

	return ""
}

// fragment returns the signaling fragment of a kind. It prefers the one on the air, for as long as the
// air is there.
func (f *serviceFetcher) fragment(kind sls.Kind) sls.Fragment {
	fetched, ok := f.fetched.Get(kind)
	aired := f.aired.Fragment(kind)
	if !ok || (aired.Data != nil && !f.aired.Lost) {
		return aired
	}

	return fetched
}

// needsSignaling puts fetched fragments in force whose time has come, and reports whether it is time to
// ask the Signaling Server.
func (f *serviceFetcher) needsSignaling() bool {
	for _, due := range f.fetched.Due(f.aired.Now) {
		f.fetched.Add(due, f.aired.Now)
	}

	now := f.Clock.Now()
	due := f.dueAt
	if f.aired.Watched && f.media.manifest != nil && f.media.manifest.UpdatePeriod > 0 && f.nextURL == "" {
		due = f.askedAt.Add(min(f.media.manifest.UpdatePeriod, due.Sub(f.askedAt)))
	}

	offAir := !f.aired.Entry.Signaling.Dst.IsValid() ||
		(f.aired.Watched && (f.aired.Lost || f.aired.Fragment(sls.KindMPD).Data == nil))
	return offAir && f.url(lls.URLSignaling) != "" && !now.Before(due) && now.Sub(f.askedAt) >= minRefresh
}

// fetchSignaling asks the Signaling Server, and decides when to ask again.
func (f *serviceFetcher) fetchSignaling(ctx context.Context) error {
	address := cmp.Or(f.nextURL, f.url(lls.URLSignaling))
	f.askedAt = f.Clock.Now()
	f.nextURL = ""
	f.dueAt = f.askedAt.Add(retryInterval)
	response, err := f.Client.Get(ctx, address)
	if err != nil {
		return err
	}

	// The boundary is in the header, where a package on the air has it inside.
	contentType := response.Header.Get("Content-Type")
	if strings.HasPrefix(mime.BaseType(contentType), "multipart/") {
		response.Body = fmt.Appendf(nil, "Content-Type: %s\r\n\r\n%s", contentType, response.Body)
	}

	bundle, err := sls.ParseBundle(response.Body)
	f.hasUnchecked = f.hasUnchecked || !f.isStrict()
	if refusal := f.checkSignature(&bundle); refusal != nil {
		f.Fault(fault.NotVerified, refusal)
		return err
	}

	wait := maxRefresh
	for _, fragment := range bundle.Fragments {
		changed, _ := f.fetched.Add(fragment, f.aired.Now)
		if changed && fragment.Kind == sls.KindAEI {
			f.aei = fragment.Data
		}

		left := fragment.ValidUntil.Sub(f.aired.Now) - minRefresh
		if !fragment.ValidUntil.IsZero() && left < wait {
			// Receivers spread their requests for an update over the time that it is there (§6.9).
			wait = max(left, 0)
			f.nextURL = ""
			if fragment.NextURL != "" {
				from := min(max(fragment.AvailAt.Sub(f.aired.Now), 0), wait)
				wait = from + rand.N(wait-from+1)
				f.nextURL = mpd.Resolve(address, fragment.NextURL)
			}
		}
	}

	if len(bundle.Fragments) > 0 {
		f.dueAt = f.askedAt.Add(wait)
	}

	return err
}

// fetchGuide asks the ESG Server for everything, which comes as an SGResponse and then an SGDU (A/332
// §5.5.2).
func (f *serviceFetcher) fetchGuide(ctx context.Context, address string) {
	response, err := f.Client.Post(ctx, address, url.Values{"type": {"sgdu"}, "all": {"true"}})
	f.count(ctx, err)
	if err != nil {
		f.retryGuide(fmt.Sprint(f.id.BSID, address))
		return
	}

	if head := responseHead.Find(response.Body); len(head) < len(response.Body) {
		f.AddGuide(f.id, response.Body[len(head):])
	}
}

var responseHead = regexp.MustCompile(`(?s)^.*?(?:<(?:\w+:)?SGResponse[^>]*/>|</(?:\w+:)?SGResponse\s*>)(?:\r?\n)?`)
