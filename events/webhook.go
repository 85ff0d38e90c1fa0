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
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
)

const (
	maxWebhookBacklog  = 256
	maxWebhookAttempts = 8
	webhookTimeout     = 10 * time.Second
)

// Webhook posts alerts to the user's home automation, in order.
type Webhook struct {
	url   string
	log   *slog.Logger
	queue chan Alert
}

// NewWebhook checks the URL.
func NewWebhook(address string, log *slog.Logger) (*Webhook, error) {
	u, err := url.Parse(address)
	if err != nil || u.Host == "" || (u.Scheme != "http" && u.Scheme != "https") {
		return nil, errors.New("the alert webhook must be an http:// or https:// URL")
	}

	return &Webhook{url: address, log: log, queue: make(chan Alert, maxWebhookBacklog)}, nil
}

// Send queues an alert without waiting.
func (w *Webhook) Send(alert Alert) {
	select {
	case w.queue <- alert:
	default:
		w.log.Warn("the alert webhook is too far behind; an alert was not sent", "alert", alert.ID)
	}
}

// Run posts until ctx ends. It tries each alert for about two minutes.
func (w *Webhook) Run(ctx context.Context, c clock.Clock) {
	for {
		select {
		case <-ctx.Done():
			return
		case alert := <-w.queue:
			if err := w.postWithRetries(ctx, c, alert); err != nil {
				w.log.Warn("the alert webhook failed", "alert", alert.ID, "error", err)
			}
		}
	}
}

// postWithRetries doubles its pause after each failure, and returns the last.
func (w *Webhook) postWithRetries(ctx context.Context, c clock.Clock, alert Alert) error {
	pause := time.Second
	for attempt := 1; ; attempt++ {
		err := w.post(ctx, alert)
		if err == nil || attempt == maxWebhookAttempts {
			return err
		}

		if clock.Sleep(ctx, c, pause) != nil {
			return err
		}

		pause *= 2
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
