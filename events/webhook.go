package events

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/store"
)

const (
	maxWebhookBacklog = 256
	// An alert is tried for about two minutes or, while it is in force, for about an hour.
	maxWebhookAttempts = 8
	maxAttemptsInForce = 64
	maxWebhookPause    = 64 * time.Second
	webhookStorageKey  = "webhook"
	webhookTimeout     = 10 * time.Second
)

// Webhook posts alerts to the user's home automation, in order.
type Webhook struct {
	url  string
	log  *slog.Logger
	wake chan struct{}
	// db and isInForce are nil unless it is kept across restarts.
	db        *store.Database
	isInForce func(*Alert) bool
	// restored is how many of the first in the queue are from an earlier run.
	restored int

	mu    sync.Mutex
	queue []Alert
}

// NewWebhook checks the URL.
func NewWebhook(address string, log *slog.Logger) (*Webhook, error) {
	u, err := url.Parse(address)
	if err != nil || u.Host == "" || (u.Scheme != "http" && u.Scheme != "https") {
		return nil, errors.New("the alert webhook must be an http:// or https:// URL")
	}

	return &Webhook{url: address, log: log, wake: make(chan struct{}, 1)}, nil
}

// Restore queues what an earlier run could not post, and keeps the queue in db from then on. It must come before Send.
func (w *Webhook) Restore(db *store.Database, isInForce func(*Alert) bool) {
	w.db = db
	w.isInForce = isInForce
	store.Load(db, store.TableState, func(key string, stored *json.RawMessage) {
		if key == webhookStorageKey {
			_ = json.Unmarshal(*stored, &w.queue) // what can be read of it is posted
		}
	})

	w.restored = len(w.queue)
}

// Send queues an alert without waiting. If too many wait, the oldest but the one that is being posted gives way.
func (w *Webhook) Send(alert Alert) {
	w.mu.Lock()
	defer w.mu.Unlock()

	if len(w.queue) >= maxWebhookBacklog {
		w.log.Warn("the alert webhook is too far behind; an alert was not sent", "alert", w.queue[1].ID)
		w.queue = slices.Delete(w.queue, 1, 2)
	}

	w.queue = append(w.queue, alert)
	w.save()

	select {
	case w.wake <- struct{}{}:
	default:
	}
}

func (w *Webhook) save() {
	if w.db != nil {
		w.db.Put(store.TableState, webhookStorageKey, w.queue)
	}
}

func (w *Webhook) first() (alert Alert, found bool) {
	w.mu.Lock()
	defer w.mu.Unlock()

	if len(w.queue) == 0 {
		return Alert{}, false
	}

	return w.queue[0], true
}

func (w *Webhook) dropFirst() {
	w.mu.Lock()
	defer w.mu.Unlock()

	w.queue = w.queue[1:]
	w.save()
}

// Run posts until ctx ends.
func (w *Webhook) Run(ctx context.Context, c clock.Clock) {
	for ctx.Err() == nil {
		alert, found := w.first()
		if !found {
			select {
			case <-ctx.Done():
			case <-w.wake:
			}

			continue
		}

		// An alert that has ended while the gateway was off must not raise an alarm now.
		isStale := w.restored > 0 && alert.Status == AlertActive && !w.isInForce(&alert)
		w.restored--
		if !isStale {
			err := w.postWithRetries(ctx, c, alert)
			if err != nil && ctx.Err() != nil {
				return
			}

			if err != nil {
				w.log.Warn("the alert webhook failed", "alert", alert.ID, "error", err)
			}
		}

		w.dropFirst()
	}
}

// postWithRetries doubles its pause after each failure, and returns the last.
func (w *Webhook) postWithRetries(ctx context.Context, c clock.Clock, alert Alert) error {
	pause := time.Second
	for attempt := 1; ; attempt++ {
		err := w.post(ctx, alert)
		isWorthMore := attempt < maxWebhookAttempts ||
			(attempt < maxAttemptsInForce && alert.Status == AlertActive && w.isInForce != nil && w.isInForce(&alert))
		if err == nil || !isWorthMore {
			return err
		}

		if clock.Sleep(ctx, c, pause) != nil {
			return err
		}

		pause = min(2*pause, maxWebhookPause)
	}
}

func (w *Webhook) post(ctx context.Context, alert Alert) error {
	ctx, cancel := context.WithTimeout(ctx, webhookTimeout)
	defer cancel()
	body, err := json.Marshal(alert)
	if err != nil {
		return err
	}

	request, err := http.NewRequestWithContext(ctx, http.MethodPost, w.url, bytes.NewReader(body))
	if err != nil {
		return err
	}

	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return errors.Unwrap(err) // without the URL, which is often a secret
	}
	defer response.Body.Close()
	if response.StatusCode/100 != 2 {
		return fmt.Errorf("it answered %d", response.StatusCode)
	}

	return nil
}
