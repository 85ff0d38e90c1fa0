//go:build !linux

package gateway

import "net"

func limitUnsent(*net.TCPConn) {}
