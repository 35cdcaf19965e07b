vim.cmd.runtime("ftplugin/xml.vim")
