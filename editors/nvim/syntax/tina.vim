if exists("b:current_syntax")
  finish
endif

syntax match tinaKeyword /^\s*\zs\%(net\|pl\|tr\|pr\|lb\|nt\)\>/
syntax match tinaOperator /->\|?-\=\|\*/
syntax match tinaNumber /\<\d\+\>/
syntax region tinaIdentifier start=/{/ skip=/\\./ end=/}/
syntax match tinaComment /#.*/ contains=@Spell

highlight default link tinaKeyword Keyword
highlight default link tinaOperator Operator
highlight default link tinaNumber Number
highlight default link tinaIdentifier Identifier
highlight default link tinaComment Comment

let b:current_syntax = "tina"
