//go:build linux || darwin

package disk

import "golang.org/x/sys/unix"

func space(dir string) (free, total int64, err error) {
	var stat unix.Statfs_t
	err = unix.Statfs(dir, &stat)
	size := int64(stat.Bsize) //nolint:unconvert // it has other types on other processors
	return int64(stat.Bavail) * size, int64(stat.Blocks) * size, err
}
