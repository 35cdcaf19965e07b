if exists("b:current_syntax")
  finish
endif

syntax keyword pnKeyword place never always reach
syntax keyword pnKeyword transition nextgroup=pnFunction skipwhite
syntax match pnKeyword /\<\%(cost\|capacity\)\ze\s\+\d/
syntax match pnKeyword /;\s*\zs\%(reset\|each\|take\)\>/
syntax match pnKeyword /^\s*\zs\%(ltl\|ctl\|bound\|expect\|const\|fair\s\+\%(weak\|strong\)\)\>/
syntax match pnKeyword /\<\%(implies\|eventually\|until\|next\|[AE][FGX]\|forall\|exists\)\ze\s\+[[:keyword:]("]/
syntax keyword pnKeyword and or not enabled exactly
syntax keyword pnConstant true false deadlock
syntax match pnOperator /->\|\.\.\|[-+*=!<>]/
syntax match pnNumber /\<\d\+\%(\.\d\+\)\=\>/
syntax region pnIdentifier start=/"/ skip=/\\./ end=/"\|$/
syntax match pnFunction /\k\+/ contained
syntax match pnComment /#.*/ contains=@Spell

highlight default link pnKeyword Keyword
highlight default link pnOperator Operator
highlight default link pnConstant Constant
highlight default link pnNumber Number
highlight default link pnFunction Function
highlight default link pnIdentifier Identifier
highlight default link pnComment Comment

let b:current_syntax = "pn"
