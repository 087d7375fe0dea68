# For an OpenWrt whose feeds lack libb2. NOT YET TRIED on a router, or in OpenWrt's build system.

include $(TOPDIR)/rules.mk

PKG_NAME := libb2
PKG_VERSION := 0.98.1
PKG_RELEASE := 1
PKG_SOURCE := libb2-$(PKG_VERSION).tar.gz
PKG_SOURCE_URL := https://github.com/BLAKE2/libb2/releases/download/v$(PKG_VERSION)
PKG_HASH := 53626fddce753c454a3fea581cbbc7fe9bbcf0bc70416d48fdbbf5d87ef6c72e
PKG_LICENSE := CC0-1.0
PKG_INSTALL := 1

include $(INCLUDE_DIR)/package.mk

CONFIGURE_ARGS += --disable-native --disable-openmp

define Package/libb2
  SECTION := libs
  CATEGORY := Libraries
  TITLE := BLAKE2 hash functions
endef

define Build/InstallDev
	$(INSTALL_DIR) $(1)/usr/include $(1)/usr/lib
	$(CP) $(PKG_INSTALL_DIR)/usr/include/blake2.h $(1)/usr/include/
	$(CP) $(PKG_INSTALL_DIR)/usr/lib/libb2.so* $(1)/usr/lib/
endef

define Package/libb2/install
	$(INSTALL_DIR) $(1)/usr/lib
	$(CP) $(PKG_INSTALL_DIR)/usr/lib/libb2.so.* $(1)/usr/lib/
endef

$(eval $(call BuildPackage,libb2))
