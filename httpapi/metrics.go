package httpapi

import (
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/labstack/echo/v4"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
)

// metrics counts requests, and reads all else from the other packages when it is asked.
type metrics struct {
	status         *statusServer
	connections    func() int
	requests, sent *prometheus.CounterVec
	handler        http.Handler
}

func newMetrics(status *statusServer, connections func() int) *metrics {
	m := &metrics{
		status:      status,
		connections: connections,
		requests: prometheus.NewCounterVec(
			prometheus.CounterOpts{Name: "atsc3gw_http_requests_total", Help: "Requests that were answered."},
			[]string{"route", "code"},
		),
		sent: prometheus.NewCounterVec(
			prometheus.CounterOpts{Name: "atsc3gw_http_sent_bytes_total", Help: "Bytes of the answers."},
			[]string{"route"},
		),
	}

	registry := prometheus.NewRegistry()
	registry.MustRegister(m, m.requests, m.sent, collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	m.handler = promhttp.HandlerFor(registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError})
	return m
}

// count is the middleware that counts requests and bytes by route.
func (m *metrics) count(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		if err := next(c); err != nil {
			c.Error(err)
		}

		m.requests.WithLabelValues(c.Path(), strconv.Itoa(c.Response().Status)).Inc()
		m.sent.WithLabelValues(c.Path()).Add(float64(c.Response().Size))
		return nil
	}
}

// Describe implements prometheus.Collector. With no description, nothing is checked ahead.
func (*metrics) Describe(chan<- *prometheus.Desc) {}

// metricWriter sends constant metrics to Prometheus.
type metricWriter chan<- prometheus.Metric

// add sends one metric. labels are names and values in turn. A name that ends in _total makes it a
// counter.
func (out metricWriter) add(name, help string, value float64, labels ...string) {
	kind := prometheus.GaugeValue
	fixed := prometheus.Labels{}
	if strings.HasSuffix(name, "_total") {
		kind = prometheus.CounterValue
	}

	for pair := range slices.Chunk(labels, 2) {
		fixed[pair[0]] = strings.ToValidUTF8(pair[1], "")
	}

	metric, err := prometheus.NewConstMetric(prometheus.NewDesc("atsc3gw_"+name, help, nil, fixed), kind, value)
	if err == nil {
		out <- metric
	}
}

// Collect implements prometheus.Collector.
func (m *metrics) Collect(to chan<- prometheus.Metric) {
	s := m.status
	out := metricWriter(to)
	for _, in := range s.Inputs() {
		out.addInput(&in)
	}

	for _, snapshot := range s.Store.Snapshots() {
		out.addService(&snapshot)
	}

	for _, e := range s.Problems.Review() {
		out.add("health", "An entry of the health list, as labels.", 1, "code", string(e.Code),
			"severity", string(e.Severity), "input", e.Input)
	}

	out.add("build_info", "The version, as a label.", 1, "version", s.Version)
	out.add("window_bytes", "Bytes in the live windows.", float64(s.Store.Bytes()))
	out.add("window_budget_bytes", "The most that they may hold.", float64(s.Store.Budget()))
	out.add("memory_budget_bytes", "The budget for all that grows.", float64(s.Memory.Limit()))
	for use, bytes := range s.Memory.Used() {
		out.add("memory_bytes", "What each use but the windows holds of it.", float64(bytes), "use", use)
	}

	out.add("file_bytes", "Bytes of received files.", float64(s.Files.Bytes()))
	out.add("conversions", "Tracks that ffmpeg is converting.", float64(s.Renditions.Pool.Running()))
	out.add("client_streams", "Open WebSockets and endless responses.", float64(s.streams.Load()))
	out.add("client_connections", "Open connections.", float64(m.connections()))
}

func (out metricWriter) addInput(in *InputStatus) {
	out.add("input_state", "An input's state, as a label.", 1, "input", in.Spec, "state", string(in.State))
	out.add("input_packets_total", "Datagrams received.", float64(in.Packets), "input", in.Spec)
	out.add("input_bytes_total", "Bytes received.", float64(in.Bytes), "input", in.Spec)
	out.add("input_dropped_total", "Datagrams for which the kernel had no room.", float64(in.Dropped), "input", in.Spec)
	for _, f := range in.Faults {
		out.add("faults_total", "Faults in reception.", float64(f.Count), "input", in.Spec, "service", f.Service,
			"reason", string(f.Reason))
	}

	for _, use := range in.Tuners {
		if use.Signal == nil {
			continue
		}

		labels := []string{"input", in.Spec, "rf_channel", strconv.Itoa(use.Channel)}
		if use.Number != "" { // every device stream has RF channel 0
			labels = append(labels, "number", use.Number)
		}

		out.add("signal_strength_percent", "A tuner's signal strength.", float64(use.Signal.Strength), labels...)
		out.add("signal_quality_percent", "A tuner's signal quality.", float64(use.Signal.Quality), labels...)
	}
}

func (out metricWriter) addService(s *live.Snapshot) {
	id := s.ID.String()
	out.add("service_state", "A service's state and name, as labels.", 1, "service", id, "name", s.Name, "state",
		string(s.State))
	var sum media.Flow
	for _, f := range s.Flows {
		sum.Bytes += f.Bytes
		sum.LostBytes += f.LostBytes
		sum.RepairedObjects += f.RepairedObjects
	}

	out.add("service_bytes_total", "Bytes received for a service.", float64(sum.Bytes), "service", id)
	out.add("service_lost_bytes_total", "Bytes known to be lost.", float64(sum.LostBytes), "service", id)
	out.add(
		"service_repaired_objects_total",
		"Objects completed by FEC or over broadband.",
		float64(sum.RepairedObjects),
		"service",
		id,
	)

	for _, t := range s.Tracks {
		out.add("track_segments_total", "Segments of a track.", float64(t.Segments), "service", id, "track", t.Track.ID)
		out.add("track_missing_seconds", "The length of its holes.", t.Missing.Seconds(), "service", id, "track",
			t.Track.ID)
	}
}
