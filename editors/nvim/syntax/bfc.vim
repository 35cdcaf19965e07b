if exists("b:current_syntax")
  finish
endif

syntax match bfcKeyword /[-+~]>\||/
syntax match bfcNumber /\d\+/
syntax match bfcComment /#.*/ contains=@Spell

highlight default link bfcKeyword Keyword
highlight default link bfcNumber Number
highlight default link bfcComment Comment

let b:current_syntax = "bfc"
