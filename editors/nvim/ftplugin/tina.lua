vim.cmd.runtime("ftplugin/pn.lua")
