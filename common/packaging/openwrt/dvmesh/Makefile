# An OpenWrt package. NOT YET TRIED on a router, or in OpenWrt's build system:
# see docs/guides/install.md.
# The folder above is a feed. This builds the checkout that it belongs to.

include $(TOPDIR)/rules.mk

CHECKOUT := $(realpath $(CURDIR)/../../../..)

PKG_NAME := dvmesh
PKG_VERSION := $(shell sed -n 's/.*define DVMESH_VERSION "\(.*\)"/\1/p' $(CHECKOUT)/common/base/version.h)
PKG_RELEASE := 1
PKG_LICENSE := MIT
PKG_LICENSE_FILES := LICENSE
PKG_BUILD_PARALLEL := 1

include $(INCLUDE_DIR)/package.mk

define Package/dvmesh
  SECTION := net
  CATEGORY := Network
  SUBMENU := Routing and Redirection
  TITLE := Babel, AODV and OLSR mesh routing daemon
  DEPENDS := @IPV6 +libev +libmnl +libnftnl +jansson +libnettle +libcap +libb2 \
    +kmod-tun +kmod-nft-core +kmod-nft-netdev +kmod-nft-dup-inet
  USERID := dvmesh:dvmesh
endef

define Package/dvmesh/description
  Routes IPv4 and IPv6 with Babel (RFC 8966), or on demand with AODV (RFC 3561).
  It also has OLSR, DSR, DSDV and a self-organising tree.
  It reads babeld's configuration language, and not UCI.
endef

define Package/dvmesh/conffiles
/etc/dvmesh/
endef

define Build/Prepare
	mkdir -p $(PKG_BUILD_DIR)
	$(CP) $(addprefix $(CHECKOUT)/,Makefile LICENSE aodv babel common tests) $(PKG_BUILD_DIR)
endef

define Build/Compile
	$(call Build/Compile/Default,WEB=0 WALK=1 TCP=0 build/dvmeshd build/dvmeshctl)
endef

define Package/dvmesh/install
	$(INSTALL_DIR) $(1)/usr/sbin $(1)/usr/bin $(1)/etc/init.d $(1)/etc/dvmesh
	$(INSTALL_BIN) $(PKG_BUILD_DIR)/build/dvmeshd $(1)/usr/sbin/
	$(INSTALL_BIN) $(PKG_BUILD_DIR)/build/dvmeshctl $(1)/usr/bin/
	$(INSTALL_BIN) ./dvmesh.init $(1)/etc/init.d/dvmesh
	$(INSTALL_DATA) $(PKG_BUILD_DIR)/common/packaging/dvmesh.conf $(1)/etc/dvmesh/
endef

$(eval $(call BuildPackage,dvmesh))
